import { IrisError } from '../base/errors.ts';
import { clip } from '../base/text.ts';
import type { ConfigSource } from '../config/source.ts';
import { directoryTeam, findTeam, unknownTeam } from '../config/teams.ts';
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

export interface GroupRequest {
  to: string[];
  input: JobInput;
  /** The members that start at once. Each gives its order, or throws its refusal. */
  first: { role: NextMember['role']; to: string; order(): JobRequest }[];
  key?: string;
}

const UNSTORED = new IrisError(
  'storage_error',
  "The end of one of this job's parts could not be stored.",
  'Check that the disk has room, and see `iris logs`.',
);

function nextStep(question: JobInput, members: Member[]): Step {
  const { plan } = question;
  if (plan?.kind === 'dialogue') return dialogueStep(plan, question, members);
  return broadcastStep(plan?.aggregate, question, members);
}

/** Takes broadcasts and dialogues from step to step. Their members are jobs like any other. */
export class Groups {
  readonly #deps: Deps;

  constructor(deps: Deps) {
    this.#deps = deps;
  }

  /** Stores a group with its first members. When every one of those is refused, so is the group. */
  begin(origin: Origin, { to, input: question, first, key }: GroupRequest): Job {
    const { store, intake, enqueue } = this.#deps;
    const earlier = intake.findByKey(origin, key);
    if (earlier) return earlier;
    const [group, taken] = store.transaction(() => {
      const job = intake.takeGroup(origin, clip(to.join(','), 200), question, key);
      const members = first.map(({ role, to, order }) => intake.takeMember(origin, job, role, to, order));
      const refusal = members.every(({ outcome }) => outcome.error) && members[0]?.outcome.error;
      if (refusal) throw IrisError.from(refusal);
      return [job, members.filter(({ status }) => status === 'queued')] as const;
    });
    for (const job of [...taken, group]) enqueue(job);
    return group;
  }

  members(group: Job): Member[] {
    const { jobs } = this.#deps.store;
    return jobs.members(group).map((job) => ({ job, input: () => jobs.input(job), answer: () => jobs.answer(job) }));
  }

  /** The members that have not ended. */
  busy(group: Job): ActiveJob[] {
    const { jobTree, store } = this.#deps;
    return jobTree.active(store.jobs.members(group)).filter(({ job }) => job.endedAt === undefined);
  }

  /** Never throws. When the hub stops, the group is left for the next one. */
  async conduct(group: ActiveJob): Promise<void> {
    try {
      const question = this.#deps.store.jobs.input(group.job);
      for (;;) {
        await Promise.all(this.busy(group.job).map((member) => this.#follow(group, member)));
        if (group.signal.reason === HUB_STOPPED) return group.release();
        const members = this.members(group.job);
        if (members.some(({ job }) => job.endedAt === undefined)) throw UNSTORED;
        const step = group.signal.aborted ? { end: statusFromCause(group.signal.reason) } : nextStep(question, members);
        if ('end' in step) {
          const own = new Set(group.job.kind === 'dialogue' ? members.map(({ job }) => job.sessionId) : []);
          this.#deps.pool.stopIdle(({ session }) => own.has(session.id), 'its dialogue ended');
          return group.finish(step.end);
        }
        this.#add(group.job, step.member);
      }
    } catch (error) {
      group.finish(statusFromCause(error));
    }
  }

  async #follow(group: ActiveJob, member: ActiveJob): Promise<void> {
    await member.done;
    const { to, status, outcome, endedAt } = member.job;
    if (endedAt !== undefined) group.emit({ type: 'notice', text: `${to}: ${outcome.error?.code ?? status}` });
  }

  #team(name: string): Team {
    const { config, store } = this.#deps;
    const directory = store.sessions.directoryOf(name);
    const team = findTeam(config.current, name) ?? (directory && directoryTeam(config.current, directory));
    if (team) return team;
    throw unknownTeam(
      name,
      config.current.teams.map((known) => known.name),
    );
  }

  #add(group: Job, { role, to, input: question, session }: NextMember): void {
    const { intake, waits, enqueue } = this.#deps;
    const origin = { ...intake.originOf(group), waits: waits.has(group) };
    const job = intake.takeMember(origin, group, role, to, () => ({ team: this.#team(to), input: question, session }));
    if (job.status === 'queued') enqueue(job);
    waits.lend();
  }
}
