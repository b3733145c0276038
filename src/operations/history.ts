// Commands over the history as a whole. None is an MCP tool.
import { currentWorkspace, sameName } from '../config/teams.ts';
import { jobSummary } from '../jobs/reply.ts';
import type { Pruning } from '../store/retention.ts';
import { defineOperation, type Services } from './define.ts';
import { days, duration, name, yesNo } from './inputs.ts';
import { teamsSelected } from './lookup.ts';
import { teamView } from './teams.ts';
import { showRequest } from './waiting.ts';

const DAY_MS = 86_400_000;

const forCommands = { hidden: true, callers: ['person' as const, 'user' as const] };

export const pruning = ({ pool }: Pick<Services, 'pool'>, keptDays: number | undefined): Pruning => ({
  before: keptDays === undefined ? undefined : Date.now() - keptDays * DAY_MS,
  awake: () => pool.list().map(({ sessionId }) => sessionId),
});

export const collectGarbage = defineOperation({
  ...forCommands,
  name: 'gc',
  description: 'Remove old history and expired notes, and shrink the database',
  effect: 'destroys',
  input: {
    days: days.optional().describe('Keep this many days of history. Default: settings.retentionDays, else all of it'),
    dryRun: yesNo.optional().describe('Only count what would go'),
  },
  async run({ days: given, dryRun }, context) {
    const { store, config, jobs } = context;
    const kept = given ?? (config.current.settings.retentionDays || undefined);
    const bytesBefore = store.retention.bytes;
    const removed = await store.retention.prune({ ...pruning(context, kept), dryRun });
    const isBusy = jobs.unfinished().length > 0;
    if (!dryRun && !isBusy) store.retention.compact();
    const notice =
      !dryRun && isBusy ? 'Jobs are running, so the file was not shrunk. Its free space is reused.' : undefined;
    return { days: kept, dryRun, removed, bytesBefore, bytes: store.retention.bytes, notice };
  },
});

export const cacheStats = defineOperation({
  ...forCommands,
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
  ...forCommands,
  name: 'cache_clear',
  description: 'Reuse none of the answers so far. They stay in the history',
  effect: 'changes',
  input: {},
  run(_input, { store, config }) {
    const { entries } = store.cache.stats(config.current.settings.cache.ttl);
    store.cache.clear();
    return { cleared: entries };
  },
});

export const brief = defineOperation({
  ...forCommands,
  name: 'brief',
  description: 'Where each team stands: what waits for you, what is running, and what was done lately',
  effect: 'reads',
  input: {
    since: duration.optional().describe('How far back to count (24h)'),
    workspace: name.optional().describe('Only its teams. Default: the current one. * is all'),
  },
  run({ since: span = DAY_MS, workspace }, context) {
    const { store, jobs, requests, config } = context;
    const scope = workspace ?? currentWorkspace(config.current) ?? '*';
    const since = Date.now() - span;
    const totals = store.figures.totals({ since });
    const unfinished = jobs.unfinished();
    const teams = teamsSelected(context, scope === '*' ? scope : `@${scope.replace(/^@/, '')}`).map((team) => {
      const { name, description, state, health } = teamView(context, team);
      const { jobs: count = 0, failed = 0, costUsd } = totals.find((total) => sameName(total.team, name)) ?? {};
      const [last] = store.jobs.list({ team: name }, 1).map(jobSummary);
      const now = unfinished.filter((job) => sameName(job.to, name));
      const notes = store.notes.count({ team: name });
      return { name, description, state, health, unfinished: now.length, jobs: count, failed, costUsd, notes, last };
    });
    return {
      since,
      alerts: context.supervisor.health.alerts,
      requests: requests.list().map((request) => showRequest(context, request)),
      teams,
    };
  },
});
