import type { Command } from 'commander';
import { formatDuration } from '../../base/duration.ts';
import { megabytes } from '../../base/limits.ts';
import { plural, preview } from '../../base/text.ts';
import { ADD_A_TEAM } from '../../config/teams.ts';
import { brief, cacheClear, cacheStats, collectGarbage } from '../../operations/history.ts';
import type { Flags } from '../flags.ts';
import { call, withFlagsOf } from '../hub-client.ts';
import { age, dollars, note, paint, print, printAlerts, printPainted, printReply, warn } from '../output.ts';

const LINE = 100;

async function showBrief(flags: Flags): Promise<void> {
  const reply = await call(brief, flags);
  if (flags.json) return printReply(reply);
  printAlerts(reply.alerts);
  if (reply.requests.length > 0) printPainted(paint('yellow', 'Waiting to be settled (`iris requests`)'));
  for (const { requestId, team, summary } of reply.requests) {
    print(`  ${requestId}  ${team}: ${preview(summary, LINE)}`);
  }
  if (reply.teams.length === 0) return note(`There are no teams. ${ADD_A_TEAM}`);
  for (const [index, team] of reply.teams.entries()) {
    const { name, description, state, health, unfinished, jobs, failed, costUsd, notes, last } = team;
    const facts = [
      state,
      unfinished > 0 && `${unfinished} unfinished`,
      jobs > 0 && `${plural(jobs, 'job')} in ${age(reply.since)}`,
      failed > 0 && `${failed} failed`,
      dollars(costUsd),
      notes > 0 && plural(notes, 'unread note'),
    ];
    if (index > 0 || reply.requests.length > 0) print('');
    printPainted(`${paint('bold', name)}  ${paint('dim', facts.filter(Boolean).join(' · '))}`);
    if (description) print(`  ${preview(description, LINE)}`);
    if (health !== 'ok') printPainted(paint('red', `  ${preview(health, LINE)}`));
    if (!last) continue;
    print(`  ${last.from} asked, ${age(last.createdAt)} ago: ${preview(last.message, LINE)}`);
    print(`  ${last.errorCode ?? last.status}${last.preview ? `: ${preview(last.preview, LINE)}` : ''}`);
  }
}

async function gc(flags: Flags): Promise<void> {
  const reply = await call(collectGarbage, flags);
  if (flags.json) return printReply(reply);
  const { jobs, sessions, decisions, notes } = reply.removed;
  const counts = `${plural(jobs, 'job')}, ${plural(sessions, 'session')}, ${plural(decisions, 'decision')} and ${plural(notes, 'expired note')}`;
  if (reply.dryRun) {
    print(`It would remove ${counts}.`);
  } else {
    print(`Removed ${counts}. The database was ${megabytes(reply.bytesBefore)}, and is ${megabytes(reply.bytes)}.`);
  }
  if (reply.days === undefined) {
    note('All history is kept. To remove old jobs, give --days or set settings.retentionDays.');
  }
  warn(reply.notice);
}

async function showCache(flags: Flags): Promise<void> {
  const reply = await call(cacheStats, flags);
  if (flags.json) return printReply(reply);
  print(
    `${reply.entries} of at most ${reply.maxEntries} answers can be reused, each for ${formatDuration(reply.ttl)}.`,
  );
  print(`They have been reused ${plural(reply.hits, 'time')}, which saved ${dollars(reply.savedUsd)}.`);
}

async function clearCache(flags: Flags): Promise<void> {
  const reply = await call(cacheClear, flags);
  if (flags.json) {
    printReply(reply);
  } else {
    print(`Cleared ${plural(reply.cleared, 'answer')}.`);
  }
}

export function register(program: Command): void {
  withFlagsOf(
    program.command('brief').description(brief.description).summary('Where each team stands'),
    brief,
    [],
  ).action(showBrief);
  withFlagsOf(program.command('gc').description(collectGarbage.description), collectGarbage, []).action(gc);
  const cache = program.command('cache').description('The answers that `cache` reuses');
  withFlagsOf(cache.command('stats', { isDefault: true }).description(cacheStats.description), cacheStats, []).action(
    showCache,
  );
  withFlagsOf(cache.command('clear').description(cacheClear.description), cacheClear, []).action(clearCache);
}
