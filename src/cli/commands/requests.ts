// `iris requests`, `approve`, `deny`, `answer`, `revoke` and `audit`: see and decide the agents' approval
// requests and questions.
import type { Command } from 'commander';
import { preview, printable } from '../../base/text.ts';
import { formatChain } from '../../jobs/guards.ts';
import { decideRequest } from '../../operations/decide.ts';
import { audit, listRequests, revokeGrant } from '../../operations/requests.ts';
import { type Flags, withJson } from '../flags.ts';
import { callOperation, withFlagsOf } from '../hub-client.ts';
import { applyStyle, print, printInfo, printReply, printStyled, warn } from '../output.ts';
import { formatDecisionHint, formatTimeLeft, writeRequest } from '../requests.ts';

const PAST_TENSE = {
  allow: 'Allowed',
  deny: 'Denied',
  answer: 'Answered',
  withdrawn: 'Withdrew',
  revoke: 'Revoked',
} as const;
const COLOURS = { allow: 'green', deny: 'red', answer: 'cyan', withdrawn: 'dim', revoke: 'yellow' } as const;

const MAX_SUMMARY_CHARS = 1000;
const DECISION_WIDTH = 9;
/** Skips the time and decision columns, to line up an audit entry's second line. */
const AUDIT_INDENT = ' '.repeat(31);

async function showRequests(flags: Flags): Promise<void> {
  const reply = await callOperation(listRequests, {});
  if (flags.json) return printReply(reply);
  for (const request of reply.requests) {
    writeRequest(request, process.stdout);
    printStyled(`${applyStyle('dim', formatDecisionHint(request))}\n`);
  }
  if (reply.requests.length === 0) printInfo('Nothing is waiting.');
  for (const { grantId, chain, scope, expiresAt, onlyIn } of reply.grants) {
    const place = onlyIn ? ` (only in ${onlyIn})` : '';
    print(`Grant ${grantId}, ${formatChain(chain)}, ${formatTimeLeft(expiresAt)} left: ${scope}${place}`);
  }
}

async function decide(input: Flags): Promise<void> {
  const reply = await callOperation(decideRequest, input);
  if (input.json) return printReply(reply);
  const { decision, team, summary, grant, jobScope, stoppedJobId, followUp, notice } = reply;
  print(`${PAST_TENSE[decision]} for ${team}: ${preview(summary, MAX_SUMMARY_CHARS)}`);
  if (jobScope) print(`Until the job ends, this also allows ${jobScope}.`);
  if (stoppedJobId) print(`Stopped job ${stoppedJobId}.`);
  warn(notice);
  if (followUp) printInfo(`${team} continues in a new job. To follow it: iris job ${followUp} --wait`);
  if (grant) {
    print(
      `For ${formatTimeLeft(grant.expiresAt)}, ${formatChain(grant.chain)} needs no approval for ${grant.scope}. To end that: iris revoke ${grant.grantId}`,
    );
  }
}

async function showAudit(flags: Flags): Promise<void> {
  const reply = await callOperation(audit, flags);
  if (flags.json) return printReply(reply);
  if (reply.decisions.length === 0) printInfo('No decisions.');
  const oneLine = (text: string): string => printable(text).replaceAll('\n', '\\n');
  for (const { at, decision, chain, tool, summary, by, who, reason, answer } of reply.decisions) {
    // The Swedish locale prints local time in ISO format.
    const time = applyStyle('dim', new Date(at).toLocaleString('sv'));
    const label = applyStyle(COLOURS[decision], decision.padEnd(DECISION_WIDTH));
    const subject = oneLine(`${formatChain(chain)}  ${tool}: ${summary}`);
    printStyled(`${time}  ${label} ${subject}`);
    printStyled(applyStyle('dim', AUDIT_INDENT + oneLine(`by ${who ?? by}: ${answer ?? reason}`)));
  }
}

async function revoke(grantId: string, flags: Flags): Promise<void> {
  const reply = await callOperation(revokeGrant, { grantId });
  if (flags.json) return printReply(reply);
  print(`Revoked: ${reply.scope}`);
}

export function register(program: Command): void {
  const command = (name: string, description: string): Command => program.command(name).description(description);

  withJson(command('requests', 'Show the requests that are waiting for a decision, and the active grants')).action(
    showRequests,
  );
  withFlagsOf(command('approve', 'Allow a request'), decideRequest, ['requestId', 'decision', 'answer', 'stop'])
    .argument('<id>')
    .action((requestId: string, flags: Flags) => decide({ ...flags, requestId, decision: 'allow' }));
  withJson(command('deny', 'Refuse a request'))
    .argument('<id>')
    .argument('[reason...]', 'The reason, which is passed to the agent')
    .option('--stop', 'Also stop the job, and the jobs that it is part of or has started')
    .action((requestId: string, words: string[], flags: Flags) =>
      decide({ ...flags, requestId, decision: 'deny', answer: words.join(' ') }),
    );
  withJson(command('answer', "Answer an agent's question"))
    .argument('<id>')
    .argument('<text...>', 'The answer. For several questions, give one line for each')
    .action((requestId: string, words: string[], flags: Flags) =>
      decide({ ...flags, requestId, answer: words.join(' ') }),
    );
  withJson(command('revoke', 'End a grant (a temporary approval) before it expires')).argument('<id>').action(revoke);
  withFlagsOf(command('audit', 'Show every decision, with who made it and why'), audit, []).action(showAudit);
}
