// The operations on the history as a whole: pruning, the answer cache, the brief and past decisions. None is an MCP tool.
import { plural } from '../base/text.ts';
import { currentWorkspace, sameName } from '../config/teams.ts';
import { jobSummary } from '../jobs/reply.ts';
import type { PruneOptions } from '../store/retention.ts';
import { selectDeniedJobs } from './attention.ts';
import { defineOperation, FOR_DASHBOARD, type Services } from './define.ts';
import { days, duration, flag, name } from './inputs.ts';
import { selectTeams } from './lookup.ts';
import { toTeamView } from './teams.ts';
import { viewForCaller } from './waiting.ts';

const DAY_MS = 86_400_000;
/** The brief looks for denials in this many of each team's newest jobs, so that a busy day does not slow it down. */
const MAX_JOBS_CHECKED = 200;

const COMMAND_ONLY = { hidden: true, callers: ['person' as const, 'user' as const] };

export const pruningOptions = ({ pool }: Pick<Services, 'pool'>, keptDays: number | undefined): PruneOptions => ({
  before: keptDays === undefined ? undefined : Date.now() - keptDays * DAY_MS,
  awake: () => pool.list().map(({ sessionId }) => sessionId),
});

export const collectGarbage = defineOperation({
  ...COMMAND_ONLY,
  name: 'gc',
  description: 'Remove old history and expired notes, and shrink the database',
  effect: 'destroys',
  input: {
    days: days.optional().describe('Keep this many days of history. Default: settings.retentionDays, else all of it'),
    dryRun: flag.optional().describe('Only count what would be removed'),
  },
  async run({ days: requestedDays, dryRun }, context) {
    const { store, config, jobs } = context;
    const keptDays = requestedDays ?? (config.current.settings.retentionDays || undefined);
    const bytesBefore = store.retention.bytes;
    const removed = await store.retention.prune({ ...pruningOptions(context, keptDays), dryRun });
    const snapshotsLeft = dryRun ? 0 : await context.diffs.removeReleased();
    const isBusy = jobs.unfinished().length > 0;
    if (!dryRun && !isBusy) store.retention.compact();
    const notices: string[] = [];
    if (!dryRun && isBusy) notices.push('Jobs are running, so the file was not shrunk. Its free space is reused.');
    if (snapshotsLeft > 0) {
      notices.push(
        `${plural(snapshotsLeft, 'snapshot')} could not be removed. \`iris logs\` says why, and Iris tries again every hour.`,
      );
    }
    const notice = notices.join(' ') || undefined;
    return { days: keptDays, dryRun, removed, bytesBefore, bytes: store.retention.bytes, notice };
  },
});

export const cacheStats = defineOperation({
  ...COMMAND_ONLY,
  name: 'cache_stats',
  description: 'How many answers can be reused, and what they have saved',
  effect: 'reads',
  input: {},
  run(_input, { store, config }) {
    const { ttl, maxEntries } = config.current.settings.cache;
    return { ...store.cache.stats(ttl), ttl, maxEntries };
  },
});

export const cacheClear = defineOperation({
  ...COMMAND_ONLY,
  name: 'cache_clear',
  description: 'Stop reusing the cached answers. They stay in the history',
  effect: 'changes',
  input: {},
  run(_input, { store, config }) {
    const { entries } = store.cache.stats(config.current.settings.cache.ttl);
    store.cache.clear();
    return { cleared: entries };
  },
});

export const brief = defineOperation({
  ...COMMAND_ONLY,
  name: 'brief',
  description: 'Where each team stands: what waits for you, what is running, and what was done recently',
  effect: 'reads',
  input: {
    since: duration.optional().describe('How far back to count (24h)'),
    workspace: name.optional().describe('Only its teams. Default: the current one. * is all'),
  },
  run({ since: periodMs = DAY_MS, workspace }, context) {
    const { store, jobs, requests, config } = context;
    const scope = workspace ?? currentWorkspace(config.current) ?? '*';
    const selector = scope === '*' ? scope : `@${scope.replace(/^@/, '')}`;
    const since = Date.now() - periodMs;
    const totals = store.statistics.totals({ since });
    const unfinishedJobs = jobs.unfinished();
    const teams = selectTeams(context, selector).map((team) => {
      const { name, description, state, health, openRequests } = toTeamView(context, team);
      const { jobs: jobCount = 0, failed = 0, costUsd } = totals.find((total) => sameName(total.team, name)) ?? {};
      const [last] = store.jobs.list({ team: name }, 1).map(jobSummary);
      const unfinished = unfinishedJobs.filter((job) => sameName(job.to, name)).length;
      const notes = store.notes.count({ team: name });
      const deniedJobs = selectDeniedJobs(store.jobs.list({ team: name, since }, MAX_JOBS_CHECKED));
      return {
        name,
        description,
        state,
        health,
        unfinished,
        openRequests,
        jobs: jobCount,
        failed,
        deniedJobs,
        costUsd,
        notes,
        last,
      };
    });
    return {
      since,
      alerts: context.supervisor.alerts,
      requests: requests.list().map((request) => viewForCaller(context, request)),
      teams,
    };
  },
});

export const readDecision = defineOperation({
  ...FOR_DASHBOARD,
  name: 'read_decision',
  description: 'What was decided on a request, and by whom.',
  input: { requestId: name },
  run: ({ requestId }, { store }) => ({ decision: store.decisions.findByRequest(requestId) }),
});
