import { isDeepStrictEqual } from 'node:util';
import { Subject } from 'rxjs';
import { type Deferred, deferred, settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import type { Plan } from './plan.ts';
import { AgentProcess, type Phase, type ProcessDeps } from './process.ts';

/** Sole use of a session's process. While it is held, the pool does not stop that process. */
export interface Lease {
  process: AgentProcess;
  release(): void;
}

export interface ProcessInfo {
  team: string;
  from: string;
  sessionId: string;
  /** For a remote team, whose pid is one of that machine. */
  host?: string;
  pid?: number;
  agent: string;
  state: 'starting' | 'idle' | 'busy' | 'stopping';
  startedAt: number;
  lastUsedAt: number;
}

interface Slot {
  process: AgentProcess;
  leased: boolean;
  lastUsedAt: number;
  idleTimer?: NodeJS.Timeout;
}

interface Claim {
  plan: Plan;
  order: number;
  granted: Deferred<Lease>;
}

export interface PoolDeps extends ProcessDeps {
  maxProcesses(): number;
}

const PING_MS = 10_000;

const hostOf = ({ program }: Plan): string => program.host.name;

const isLeaving = ({ process }: Slot): boolean => process.phase.value === 'stopping' || process.phase.value === 'gone';
const isIdle = (slot: Slot): boolean => !slot.leased && !isLeaving(slot);

function shrinkTo(slots: Slot[], size: number): void {
  const staying = slots.filter((slot) => !isLeaving(slot));
  for (const { process } of staying.filter(isIdle).slice(0, Math.max(0, staying.length - size))) {
    void process.stop('to make room');
  }
}

/** At most one process for each session, and `maxProcesses` on each host. A slot is taken until its process is wholly gone. */
export class Pool {
  /** Each process, as it enters each phase. */
  readonly events = new Subject<{ process: AgentProcess; phase: Phase }>();
  readonly #deps: PoolDeps;
  /** By session, least recently used first. */
  readonly #slots = new Map<string, Slot>();
  #claims: Claim[] = [];
  /** From a session that waits to the one that it waits for, which may then run beyond the limit. */
  #loans: ReadonlyMap<string, string> = new Map();
  #closed = false;

  constructor(deps: PoolDeps) {
    this.#deps = deps;
  }

  /** Waits for the session's process, starting it when there is room. The lowest `order` is served first. */
  async acquire(plan: Plan, order: number, signal?: AbortSignal): Promise<Lease> {
    signal?.throwIfAborted();
    const claim = { plan, order, granted: deferred<Lease>() };
    const withdraw = (): void => this.#refuse((other) => other === claim, signal?.reason);
    signal?.addEventListener('abort', withdraw);
    this.#claims.splice(this.#claims.findLastIndex((other) => other.order <= order) + 1, 0, claim);
    this.dispatch();
    return claim.granted.promise.finally(() => signal?.removeEventListener('abort', withdraw));
  }

  setLoans(loans: ReadonlyMap<string, string>): void {
    this.#loans = loans;
    setImmediate(() => this.dispatch());
  }

  processes(): AgentProcess[] {
    return [...this.#slots.values()].map(({ process }) => process);
  }

  /** Whether the session has a process of this plan's agent. */
  holds({ session, setup }: Plan): boolean {
    return this.#slots.get(session.id)?.process.plan.setup.agent === setup.agent;
  }

  /** The plan that the session's process was started by. */
  planOf(sessionId: string): Plan | undefined {
    return this.#slots.get(sessionId)?.process.plan;
  }

  inUse(sessionId: string): AgentProcess | undefined {
    const slot = this.#slots.get(sessionId);
    return slot?.leased ? slot.process : undefined;
  }

  hasFreeSlot(host: string): boolean {
    return this.#slotsOn(host).length < this.#deps.maxProcesses();
  }

  /** Whether a new claim would have to wait for a job to end. */
  isSaturated(host: string): boolean {
    const leased = this.#slotsOn(host).filter((slot) => slot.leased).length;
    return leased + this.#claims.filter(({ plan }) => hostOf(plan) === host).length >= this.#deps.maxProcesses();
  }

  list(): ProcessInfo[] {
    return [...this.#slots.values()].map(({ process, leased, lastUsedAt }) => {
      const { session, team, setup } = process.plan;
      const phase = process.phase.value;
      const state = phase === 'ready' ? (leased ? 'busy' : 'idle') : phase === 'starting' ? phase : 'stopping';
      const { pid, startedAt } = process;
      return {
        team: team.name,
        from: session.from,
        sessionId: session.id,
        host: hostOf(process.plan) || undefined,
        pid,
        agent: setup.agent,
        state,
        startedAt,
        lastUsedAt,
      };
    });
  }

  /** Stops the processes that match, held or not, and turns away those who wait for one. */
  async stop(matches: (plan: Plan) => boolean, reason: string): Promise<void> {
    const refusal = new IrisError('interrupted', `The agent was stopped (${reason}).`, 'Ask again.');
    this.#refuse(({ plan }) => matches(plan), refusal);
    const stopping = [...this.#slots.values()].filter(({ process }) => matches(process.plan));
    await Promise.all(stopping.map(({ process }) => process.stop(reason)));
  }

  stopIdle(matches: (plan: Plan) => boolean, reason: string): void {
    for (const slot of this.#slots.values()) {
      if (isIdle(slot) && matches(slot.process.plan)) void slot.process.stop(reason);
    }
  }

  /** Stops idle processes that no longer respond. A busy one is watched by its job. */
  async checkHealth(): Promise<void> {
    const idle = [...this.#slots.values()].filter((slot) => isIdle(slot) && slot.process.phase.value === 'ready');
    const checks = idle.map(async (slot) => {
      const { ready, plan } = slot.process;
      const ping = ready.then(({ agent }) => agent.ping());
      const responds = await settlesWithin(ping, Math.min(PING_MS, plan.team.responseTimeout)).catch(() => false);
      if (!responds && isIdle(slot)) await slot.process.stop('failed its health check');
    });
    await Promise.all(checks);
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.stop(() => true, 'the hub is stopping');
  }

  /** Grants the claims that can be granted, and makes room for the others. */
  dispatch(): void {
    if (this.#closed) return;
    const plans = [...this.#claims, ...this.processes()].map(({ plan }) => plan);
    const granted = new Set([...new Set(plans.map(hostOf))].flatMap((host) => this.#dispatchOn(host)));
    this.#claims = this.#claims.filter((claim) => !granted.has(claim));
  }

  /** Gives the claims that it has granted. */
  #dispatchOn(host: string): Claim[] {
    const slots = this.#slotsOn(host);
    const max = this.#deps.maxProcesses();
    const borrowers = new Set(this.#loans.values());
    const count = (sessions: { has(id: string): boolean }): number =>
      slots.filter(({ process }) => sessions.has(process.plan.session.id)).length;
    // Only a session on this host frees a place here by waiting.
    const lent = count(this.#loans);
    let borrowed = count(borrowers);
    const limit = (): number => max + Math.min(lent, borrowed);
    const wanted = new Set<string>();
    const granted: Claim[] = [];
    for (const claim of this.#claims.filter(({ plan }) => hostOf(plan) === host)) {
      const { id } = claim.plan.session;
      let slot = this.#slots.get(id);
      const hasRoom = borrowers.has(id) && slots.length < max + lent;
      if (!slot && (hasRoom || slots.length + wanted.size < limit())) {
        slot = this.#open(claim.plan);
        slots.push(slot);
        if (borrowers.has(id)) borrowed++;
      } else if (!slot || !isIdle(slot) || !isDeepStrictEqual(slot.process.plan.setup, claim.plan.setup)) {
        if (slot && isIdle(slot)) void slot.process.stop('its set-up has changed');
        if (!slot || isLeaving(slot)) wanted.add(id);
        // Before a later claim can take the idle process that would make room for this one.
        if (wanted.size <= limit()) shrinkTo(slots, limit() - wanted.size);
        continue;
      }
      claim.granted.resolve(this.#lease(slot, claim.plan));
      granted.push(claim);
    }
    shrinkTo(slots, limit());
    return granted;
  }

  #slotsOn(host: string): Slot[] {
    return [...this.#slots.values()].filter(({ process }) => hostOf(process.plan) === host);
  }

  #open(plan: Plan): Slot {
    const slot: Slot = { process: new AgentProcess(plan, this.#deps), leased: false, lastUsedAt: Date.now() };
    this.#slots.set(plan.session.id, slot);
    slot.process.phase.subscribe({
      next: (phase) => this.events.next({ process: slot.process, phase }),
      complete: () => {
        clearTimeout(slot.idleTimer);
        this.#slots.delete(plan.session.id);
        this.dispatch();
      },
    });
    return slot;
  }

  #lease(slot: Slot, { session, team }: Plan): Lease {
    clearTimeout(slot.idleTimer);
    slot.leased = true;
    const release = (): void => {
      slot.leased = false;
      slot.lastUsedAt = Date.now();
      if (isLeaving(slot)) return;
      this.#slots.delete(session.id);
      this.#slots.set(session.id, slot);
      slot.idleTimer = setTimeout(() => void slot.process.stop('idleTimeout'), team.idleTimeout);
      // Not at once: the session's next job may be older than all other claims, and is about to make its own.
      if (this.#claims.length > 0 || this.#slots.size > this.#deps.maxProcesses()) setImmediate(() => this.dispatch());
    };
    return { process: slot.process, release };
  }

  #refuse(matches: (claim: Claim) => boolean, reason: unknown): void {
    const refused = this.#claims.filter(matches);
    this.#claims = this.#claims.filter((claim) => !refused.includes(claim));
    for (const { granted } of refused) granted.reject(reason);
  }
}
