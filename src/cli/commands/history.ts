// `iris brief`, `iris gc` and `iris cache`: summarise recent activity, remove old history, and manage cached answers.
import type { Command } from 'commander';
import { formatDuration } from '../../base/duration.ts';
import { formatMegabytes } from '../../base/limits.ts';
import { plural, preview } from '../../base/text.ts';
import { ADD_TEAM_HINT } from '../../config/teams.ts';
import { listJobLabels } from '../../jobs/labels.ts';
import { brief, cacheClear, cacheStats, collectGarbage } from '../../operations/history.ts';
import { printDeniedJobs, printOpenRequests } from '../attention.ts';
import type { Flags } from '../flags.ts';
import { callOperation, withFlagsOf } from '../hub-client.ts';
import {
  applyStyle,
  formatAge,
  formatUsd,
  print,
  printAlerts,
  printInfo,
  printReply,
  printStyled,
  warn,
} from '../output.ts';

const PREVIEW_CHARS = 100;
/** Longer, because a config error names its file before it says what is wrong. */
const MAX_HEALTH_CHARS = 400;

type TeamBrief = Awaited<ReturnType<typeof brief.run>>['teams'][number];

function printTeamBrief(team: TeamBrief, since: number): void {
  const { name, description, state, health, unfinished, openRequests, jobs, failed, costUsd, notes, last } = team;
  const details: (string | undefined)[] = [state];
  if (unfinished > 0) details.push(`${unfinished} unfinished`);
  if (openRequests) details.push(`${plural(openRequests, 'request')} waiting`);
  if (jobs > 0) details.push(`${plural(jobs, 'job')} in ${formatAge(since)}`);
  if (failed > 0) details.push(`${failed} failed`);
  details.push(formatUsd(costUsd));
  if (notes > 0) details.push(plural(notes, 'unread note'));
  printStyled(`${applyStyle('bold', name)}  ${applyStyle('dim', details.filter(Boolean).join(' · '))}`);
  if (description) print(`  ${preview(description, PREVIEW_CHARS)}`);
  if (health !== 'ok') printStyled(applyStyle('red', `  ${preview(health, MAX_HEALTH_CHARS)}`));
  if (!last) return;
  print(`  ${last.from} asked, ${formatAge(last.createdAt)} ago: ${preview(last.message, PREVIEW_CHARS)}`);
  const answer = last.preview ? `: ${preview(last.preview, PREVIEW_CHARS)}` : '';
  print(`  ${[last.errorCode ?? last.status, ...listJobLabels(last)].join(', ')}${answer}`);
}

async function showBrief(flags: Flags): Promise<void> {
  const reply = await callOperation(brief, flags);
  if (flags.json) return printReply(reply);
  printAlerts(reply.alerts);
  const deniedJobs = reply.teams.flatMap((team) => team.deniedJobs);
  printOpenRequests(reply.requests);
  printDeniedJobs(deniedJobs);
  if (reply.teams.length === 0) return printInfo(`There are no teams. ${ADD_TEAM_HINT}`);
  for (const [index, team] of reply.teams.entries()) {
    if (index > 0 || reply.requests.length + deniedJobs.length > 0) print('');
    printTeamBrief(team, reply.since);
  }
}

async function gc(flags: Flags): Promise<void> {
  const reply = await callOperation(collectGarbage, flags);
  if (flags.json) return printReply(reply);
  const { jobs, sessions, decisions, notes } = reply.removed;
  const counts = `${plural(jobs, 'job')}, ${plural(sessions, 'session')}, ${plural(decisions, 'decision')} and ${plural(notes, 'expired note')}`;
  if (reply.dryRun) {
    print(`It would remove ${counts}.`);
  } else {
    print(
      `Removed ${counts}. The database was ${formatMegabytes(reply.bytesBefore)}, and is ${formatMegabytes(reply.bytes)}.`,
    );
  }
  if (reply.days === undefined) {
    printInfo('All history is kept. To remove old jobs, give --days or set settings.retentionDays.');
  }
  warn(reply.notice);
}

async function showCache(flags: Flags): Promise<void> {
  const reply = await callOperation(cacheStats, flags);
  if (flags.json) return printReply(reply);
  print(
    `${reply.entries} of at most ${reply.maxEntries} answers can be reused, each for ${formatDuration(reply.ttl)}.`,
  );
  print(`They have been reused ${plural(reply.hits, 'time')}, which saved ${formatUsd(reply.savedUsd)}.`);
}

async function clearCache(flags: Flags): Promise<void> {
  const reply = await callOperation(cacheClear, flags);
  if (flags.json) {
    printReply(reply);
  } else {
    print(`Cleared ${plural(reply.cleared, 'answer')}.`);
  }
}

export function register(program: Command): void {
  const briefCommand = program
    .command('brief')
    .description(brief.description)
    .summary("Summarise each team's state and recent work");
  withFlagsOf(briefCommand, brief, []).action(showBrief);

  const gcCommand = program.command('gc').description(collectGarbage.description);
  withFlagsOf(gcCommand, collectGarbage, []).action(gc);

  const cache = program.command('cache').description('Show or clear the cached answers that `iris ask --cache` reuses');
  const statsCommand = cache.command('stats', { isDefault: true }).description(cacheStats.description);
  withFlagsOf(statsCommand, cacheStats, []).action(showCache);
  const clearCommand = cache.command('clear').description(cacheClear.description);
  withFlagsOf(clearCommand, cacheClear, []).action(clearCache);
}
