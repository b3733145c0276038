// Limits how many agent processes run at once, keeps idle ones warm, and leases them to jobs in order of arrival.
import { isDeepStrictEqual } from 'node:util';
import { Subject } from 'rxjs';
import { type Deferred, deferred, settlesWithin } from '../base/async.ts';
import { IrisError } from '../base/errors.ts';
import { ignoreError } from '../base/ignored.ts';
import type { Plan } from './plan.ts';
import { AgentProcess, type Phase, type ProcessDeps } from './process.ts';

/** Exclusive use of a session's process. The pool does not evict a process while it is leased. */
export interface Lease {
  process: AgentProcess;
  release(): void;
}

export interface ProcessInfo {
  team: string;
  from: string;
  sessionId: string;
  /** Set for a remote team. `pid` is then a process id on that host. */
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

/** A pending call of `acquire`. */
interface Claim {
  plan: Plan;
  /** Claims with a lower number are served first. */
  order: number;
  granted: Deferred<Lease>;
}

export interface PoolDeps extends ProcessDeps {
  maxProcesses(): number;
}

const PING_TIMEOUT_MS = 10_000;

const hostOf = ({ program }: Plan): string => program.host.name;

const isStopping = ({ process }: Slot): boolean => process.phase.value === 'stopping' || process.phase.value === 'gone';
const isIdle = (slot: Slot): boolean => !slot.leased && !isStopping(slot);

function stateOf({ process, leased }: Slot): ProcessInfo['state'] {
  const phase = process.phase.value;
  if (phase === 'ready') return leased ? 'busy' : 'idle';
  return phase === 'starting' ? 'starting' : 'stopping';
}

/** Stops idle processes, least recently used first, until at most `size` remain or none is idle. */
function evictDownTo(slots: Slot[], size: number): void {
  const remaining = slots.filter((slot) => !isStopping(slot));
  const excess = Math.max(0, remaining.length - size);
  for (const { process } of remaining.filter(isIdle).slice(0, excess)) {
    void process.stop('to make room');
  }
}

/**
 * The running agent processes: at most one for each session, and `maxProcesses` on each host. A slot stays taken until
 * its process has exited and been cleaned up.
 */
export class Pool {
  /** Emits whenever a process enters a phase. */
  readonly events = new Subject<{ process: AgentProcess; phase: Phase }>();
  readonly #deps: PoolDeps;
  /** By session id, least recently used first. */
  readonly #slots = new Map<string, Slot>();
  #claims: Claim[] = [];
  /**
   * Maps a waiting session (the lender) to the session that it waits for (the borrower), which may exceed the limit.
   */
  #loans: ReadonlyMap<string, string> = new Map();
  #closed = false;

  constructor(deps: PoolDeps) {
    this.#deps = deps;
  }

  /** Waits for the session's process, starting it when there is room. The lowest `order` is served first. */
  async acquire(plan: Plan, order: number, signal?: AbortSignal): Promise<Lease> {
    signal?.throwIfAborted();
    const claim = { plan, order, granted: deferred<Lease>() };
    const withdraw = (): void => this.#rejectClaims((other) => other === claim, signal?.reason);
    signal?.addEventListener('abort', withdraw);
    const position = this.#claims.findLastIndex((other) => other.order <= order) + 1;
    this.#claims.splice(position, 0, claim);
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
  hasProcessFor({ session, setup }: Plan): boolean {
    return this.#slots.get(session.id)?.process.plan.setup.agent === setup.agent;
  }

  /** Returns the plan that the session's process was started with. */
  planOf(sessionId: string): Plan | undefined {
    return this.#slots.get(sessionId)?.process.plan;
  }

  leasedProcess(sessionId: string): AgentProcess | undefined {
    const slot = this.#slots.get(sessionId);
    return slot?.leased ? slot.process : undefined;
  }

  hasFreeSlot(host: string): boolean {
    return this.#slotsOn(host).length < this.#deps.maxProcesses();
  }

  /** Whether a new claim would have to wait for a job to end. */
  isSaturated(host: string): boolean {
    const leasedCount = this.#slotsOn(host).filter((slot) => slot.leased).length;
    return leasedCount + this.#claimsOn(host).length >= this.#deps.maxProcesses();
  }

  list(): ProcessInfo[] {
    return [...this.#slots.values()].map((slot) => {
      const { process, lastUsedAt } = slot;
      const { session, team, setup } = process.plan;
      const { pid, startedAt } = process;
      return {
        team: team.name,
        from: session.from,
        sessionId: session.id,
        host: hostOf(process.plan) || undefined,
        pid,
        agent: setup.agent,
        state: stateOf(slot),
        startedAt,
        lastUsedAt,
      };
    });
  }

  /** Stops the processes that match, leased or not, and rejects the claims that match. */
  async stop(matches: (plan: Plan) => boolean, reason: string): Promise<void> {
    const error = new IrisError('interrupted', `The agent was stopped (${reason}).`, 'Ask again.');
    this.#rejectClaims(({ plan }) => matches(plan), error);
    const stopping = [...this.#slots.values()].filter(({ process }) => matches(process.plan));
    await Promise.all(stopping.map(({ process }) => process.stop(reason)));
  }

  stopIdle(matches: (plan: Plan) => boolean, reason: string): void {
    for (const slot of this.#slots.values()) {
      if (isIdle(slot) && matches(slot.process.plan)) void slot.process.stop(reason);
    }
  }

  /** Stops idle processes that no longer respond. A busy process is monitored by its job. */
  async checkHealth(): Promise<void> {
    const idle = [...this.#slots.values()].filter((slot) => isIdle(slot) && slot.process.phase.value === 'ready');
    const checks = idle.map(async (slot) => {
      const { ready, plan } = slot.process;
      const ping = ready.then(({ agent }) => agent.ping());
      const timeoutMs = Math.min(PING_TIMEOUT_MS, plan.team.responseTimeout);
      const responds = await settlesWithin(ping, timeoutMs).catch(ignoreError('pinging an idle agent'));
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
    const hosts = [...new Set(plans.map(hostOf))];
    const granted = new Set(hosts.flatMap((host) => this.#dispatchOn(host)));
    this.#claims = this.#claims.filter((claim) => !granted.has(claim));
  }

  /** Returns the claims that it has granted. */
  #dispatchOn(host: string): Claim[] {
    const slots = this.#slotsOn(host);
    const maxProcesses = this.#deps.maxProcesses();
    const borrowers = new Set(this.#loans.values());
    // Only a session on this host frees a slot here by waiting.
    const lentCount = slots.filter(({ process }) => this.#loans.has(process.plan.session.id)).length;
    let borrowedCount = slots.filter(({ process }) => borrowers.has(process.plan.session.id)).length;
    const currentLimit = (): number => maxProcesses + Math.min(lentCount, borrowedCount);
    // The sessions that are waiting for a new slot. Later claims must leave room for them.
    const reserved = new Set<string>();
    const granted: Claim[] = [];
    const grant = (claim: Claim, slot: Slot): void => {
      claim.granted.resolve(this.#lease(slot, claim.plan));
      granted.push(claim);
    };

    for (const claim of this.#claimsOn(host)) {
      const sessionId = claim.plan.session.id;
      const slot = this.#slots.get(sessionId);
      const canBorrow = borrowers.has(sessionId) && slots.length < maxProcesses + lentCount;
      if (!slot && (canBorrow || slots.length + reserved.size < currentLimit())) {
        const newSlot = this.#startProcess(claim.plan);
        slots.push(newSlot);
        if (borrowers.has(sessionId)) borrowedCount++;
        grant(claim, newSlot);
      } else if (slot && isIdle(slot) && isDeepStrictEqual(slot.process.plan.setup, claim.plan.setup)) {
        grant(claim, slot);
      } else {
        if (slot && isIdle(slot)) void slot.process.stop('its set-up has changed');
        if (!slot || isStopping(slot)) reserved.add(sessionId);
        // Evict now, before a later claim can take the idle process that would make room for this claim.
        if (reserved.size <= currentLimit()) evictDownTo(slots, currentLimit() - reserved.size);
      }
    }
    evictDownTo(slots, currentLimit());
    return granted;
  }

  #claimsOn(host: string): Claim[] {
    return this.#claims.filter(({ plan }) => hostOf(plan) === host);
  }

  #slotsOn(host: string): Slot[] {
    return [...this.#slots.values()].filter(({ process }) => hostOf(process.plan) === host);
  }

  #startProcess(plan: Plan): Slot {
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
      if (isStopping(slot)) return;
      // Re-inserting moves the slot to the end, as the most recently used.
      this.#slots.delete(session.id);
      this.#slots.set(session.id, slot);
      slot.idleTimer = setTimeout(() => void slot.process.stop('idleTimeout'), team.idleTimeout);
      // Deferred, since the session's next job may be older than all other claims, and is about to make its own.
      if (this.#claims.length > 0 || this.#slots.size > this.#deps.maxProcesses()) setImmediate(() => this.dispatch());
    };
    return { process: slot.process, release };
  }

  #rejectClaims(matches: (claim: Claim) => boolean, reason: unknown): void {
    const rejected = this.#claims.filter(matches);
    this.#claims = this.#claims.filter((claim) => !rejected.includes(claim));
    for (const { granted } of rejected) granted.reject(reason);
  }
}
