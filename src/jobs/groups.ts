// Runs groups: broadcasts and dialogues, which are jobs whose work is done by other jobs, their members.
import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import type { ConfigSource } from '../config/source.ts';
import { buildTeamForDirectory, findTeam, unknownTeamError } from '../config/teams.ts';
import type { Team } from '../config/types.ts';
import type { Pool } from '../sessions/pool.ts';
import type { Job, JobInput } from '../store/job.ts';
import type { Store } from '../store/store.ts';
import { type ActiveJob, HUB_STOPPED, statusFromCause } from './active-job.ts';
import { broadcastStep } from './broadcast.ts';
import { dialogueStep } from './dialogue.ts';
import type { Intake, JobRequest, Origin } from './intake.ts';
import type { JobTree } from './job-tree.ts';
import type { Member, NextMember, Step } from './step.ts';
import type { Waits } from './waits.ts';

interface Deps {
  config: ConfigSource;
  store: Store;
  pool: Pool;
  jobTree: JobTree;
  waits: Waits;
  intake: Intake;
  enqueue(job: Job): void;
}

export interface FirstMember {
  role: NextMember['role'];
  to: string;
  /** Returns the member's request, or throws if the member is refused. */
  buildRequest(): JobRequest;
}

export interface GroupRequest {
  to: string[];
  input: JobInput;
  /** The members that start at once. */
  firstMembers: FirstMember[];
  /** The sender's idempotency key. */
  key?: string;
}

const MAX_RECIPIENTS_CHARS = 200;

const MEMBER_NOT_STORED = new IrisError(
  'storage_error',
  "The result of one of this job's parts could not be stored.",
  'Check that the disk has room, and see `iris logs`.',
);

function nextStep(input: JobInput, members: Member[]): Step {
  const { plan } = input;
  if (plan?.kind === 'dialogue') return dialogueStep(plan, input, members);
  return broadcastStep(plan, input, members);
}

/** Runs each group one step at a time. The members are ordinary jobs. */
export class Groups {
  readonly #deps: Deps;

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  /** Stores a group with its first members. If all of those members are refused, throws the first member's error. */
  begin(origin: Origin, { to, input, firstMembers, key }: GroupRequest): Job {
    const { store, intake, enqueue } = this.#deps;
    const recipients = clip(to.join(','), MAX_RECIPIENTS_CHARS);
    const existing = intake.findByKey(origin, recipients, key);
    if (existing) return existing;
    const { group, members } = store.transaction(() => {
      const group = intake.createGroup(origin, recipients, input, key);
      const members = firstMembers.map((member) =>
        intake.createMember(origin, group, member.role, member.to, member.buildRequest),
      );
      const firstError = members[0]?.outcome.error;
      if (firstError && members.every(({ outcome }) => outcome.error)) throw IrisError.from(firstError);
      return { group, members };
    });
    for (const member of members) {
      if (member.status === 'queued') enqueue(member);
    }
    enqueue(group);
    return group;
  }

  members(group: Job): Member[] {
    const { jobs } = this.#deps.store;
    return jobs.members(group).map((job) => ({ job, input: () => jobs.input(job), answer: () => jobs.answer(job) }));
  }

  unfinishedMembers(group: Job): ActiveJob[] {
    const { jobTree, store } = this.#deps;
    return jobTree.active(store.jobs.members(group)).filter(({ job }) => job.endedAt === undefined);
  }

  /** Runs a group to its end. Never throws. When the hub stops, the group is left for the next hub. */
  async run(group: ActiveJob): Promise<void> {
    try {
      const input = this.#deps.store.jobs.input(group.job);
      for (;;) {
        await Promise.all(this.unfinishedMembers(group.job).map((member) => this.#waitForMember(group, member)));
        if (group.signal.reason === HUB_STOPPED) return group.release();
        const members = this.members(group.job);
        if (members.some(({ job }) => job.endedAt === undefined)) throw MEMBER_NOT_STORED;
        const step = group.signal.aborted ? { end: statusFromCause(group.signal.reason) } : nextStep(input, members);
        if ('end' in step) {
          if (group.job.kind === 'dialogue') this.#stopDialogueAgents(members);
          return group.finish(step.end);
        }
        this.#addMember(group.job, step.member);
      }
    } catch (error) {
      group.finish(statusFromCause(error));
    }
  }

  #stopDialogueAgents(members: Member[]): void {
    const sessionIds = new Set(members.map(({ job }) => job.sessionId));
    this.#deps.pool.stopIdle(({ session }) => sessionIds.has(session.id), 'its dialogue ended');
  }

  /** Waits for a member, and reports how it ended in the group's events. */
  async #waitForMember(group: ActiveJob, member: ActiveJob): Promise<void> {
    await member.done;
    const { to, status, outcome, endedAt } = member.job;
    if (endedAt !== undefined) group.emit({ type: 'notice', text: `${to}: ${outcome.error?.code ?? status}` });
  }

  #requireTeam(name: string): Team {
    const { config, store } = this.#deps;
    const configured = findTeam(config.current, name);
    if (configured) return configured;
    const directory = store.sessions.directoryOf(name);
    const team = directory ? buildTeamForDirectory(config.current, directory) : undefined;
    if (team) return team;
    const knownNames = config.current.teams.map((known) => known.name);
    throw unknownTeamError(name, knownNames);
  }

  #addMember(group: Job, { role, to, input, session }: NextMember): void {
    const { intake, waits, enqueue } = this.#deps;
    const origin = { ...intake.originOf(group), waits: waits.isWatched(group) };
    const buildRequest = (): JobRequest => ({ team: this.#requireTeam(to), input, session });
    const job = intake.createMember(origin, group, role, to, buildRequest);
    if (job.status === 'queued') enqueue(job);
    waits.updateLoans();
  }
}
