// The operations on the history as a whole: pruning, the answer cache and the brief. They are commands, not MCP tools.
import { currentWorkspace, sameName } from '../config/teams.ts';
import { jobSummary } from '../jobs/reply.ts';
import type { PruneOptions } from '../store/retention.ts';
import { defineOperation, type Services } from './define.ts';
import { days, duration, flag, name } from './inputs.ts';
import { selectTeams } from './lookup.ts';
import { toTeamView } from './teams.ts';
import { viewForCaller } from './waiting.ts';

const DAY_MS = 86_400_000;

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
    const isBusy = jobs.unfinished().length > 0;
    if (!dryRun && !isBusy) store.retention.compact();
    const notice =
      !dryRun && isBusy ? 'Jobs are running, so the file was not shrunk. Its free space is reused.' : undefined;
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
      const { name, description, state, health } = toTeamView(context, team);
      const { jobs: jobCount = 0, failed = 0, costUsd } = totals.find((total) => sameName(total.team, name)) ?? {};
      const [last] = store.jobs.list({ team: name }, 1).map(jobSummary);
      const unfinished = unfinishedJobs.filter((job) => sameName(job.to, name)).length;
      const notes = store.notes.count({ team: name });
      return { name, description, state, health, unfinished, jobs: jobCount, failed, costUsd, notes, last };
    });
    return {
      since,
      alerts: context.supervisor.alerts,
      requests: requests.list().map((request) => viewForCaller(context, request)),
      teams,
    };
  },
});
