import type { Command } from 'commander';
import { preview, printable } from '../../base/text.ts';
import { showChain } from '../../jobs/guards.ts';
import { audit, listRequests, revokeGrant, settleRequest } from '../../operations/requests.ts';
import { type Flags, withJson } from '../flags.ts';
import { call, withFlagsOf } from '../hub-client.ts';
import { note, paint, print, printPainted, printReply } from '../output.ts';
import { howToSettle, timeLeft, writeRequest } from '../requests.ts';

const DONE = {
  allow: 'Allowed',
  deny: 'Denied',
  answer: 'Answered',
  withdrawn: 'Withdrew',
  revoke: 'Revoked',
} as const;
const COLOURS = { allow: 'green', deny: 'red', answer: 'cyan', withdrawn: 'dim', revoke: 'yellow' } as const;

async function showRequests(flags: Flags): Promise<void> {
  const reply = await call(listRequests, {});
  if (flags.json) return printReply(reply);
  for (const request of reply.requests) {
    writeRequest(request, process.stdout);
    printPainted(`${paint('dim', howToSettle(request))}\n`);
  }
  if (reply.requests.length === 0) note('Nothing is waiting.');
  for (const { grantId, chain, scope, expiresAt } of reply.grants) {
    print(`Grant ${grantId}, ${showChain(chain)}, ${timeLeft(expiresAt)} left: ${scope}`);
  }
}

async function settle(input: Flags): Promise<void> {
  const reply = await call(settleRequest, input);
  if (input.json) return printReply(reply);
  const { decision, team, summary, grant, followUp } = reply;
  print(`${DONE[decision]} for ${team}: ${preview(summary, 1000)}`);
  if (followUp) note(`${team} goes on with that. To follow it: iris job ${followUp} --wait`);
  if (grant) {
    print(
      `For ${timeLeft(grant.expiresAt)}, ${showChain(grant.chain)} needs no approval for ${grant.scope}. To end that: iris revoke ${grant.grantId}`,
    );
  }
}

async function showAudit(flags: Flags): Promise<void> {
  const reply = await call(audit, flags);
  if (flags.json) return printReply(reply);
  if (reply.decisions.length === 0) note('No decisions.');
  const oneLine = (text: string): string => printable(text).replaceAll('\n', '\\n');
  for (const { at, decision, chain, tool, summary, by, who, reason, answer } of reply.decisions) {
    // Swedish dates are ISO ones, in local time.
    const when = paint('dim', new Date(at).toLocaleString('sv'));
    printPainted(
      `${when}  ${paint(COLOURS[decision], decision.padEnd(9))} ${oneLine(`${showChain(chain)}  ${tool}: ${summary}`)}`,
    );
    printPainted(paint('dim', `${' '.repeat(31)}${oneLine(`by ${who ?? by}: ${answer ?? reason}`)}`));
  }
}

export function register(program: Command): void {
  withJson(
    program.command('requests').description('Show what is waiting for a decision, and the grants in force'),
  ).action(showRequests);
  const approve = program.command('approve').description('Allow a request').argument('<id>');
  withFlagsOf(approve, settleRequest, ['requestId', 'decision', 'answer']).action((requestId: string, flags: Flags) =>
    settle({ ...flags, requestId, decision: 'allow' }),
  );
  withJson(
    program
      .command('deny')
      .description('Refuse a request')
      .argument('<id>')
      .argument('[reason...]', 'The agent is told this'),
  ).action((requestId: string, words: string[], flags: Flags) =>
    settle({ ...flags, requestId, decision: 'deny', answer: words.join(' ') }),
  );
  withJson(
    program
      .command('answer')
      .description("Answer an agent's question")
      .argument('<id>')
      .argument('<text...>', 'For several questions, one line each'),
  ).action((requestId: string, words: string[], flags: Flags) =>
    settle({ ...flags, requestId, answer: words.join(' ') }),
  );
  withJson(program.command('revoke').description('End a grant before its time').argument('<id>')).action(
    async (grantId: string, flags: Flags) => {
      const reply = await call(revokeGrant, { grantId });
      if (flags.json) {
        printReply(reply);
      } else {
        print(`Revoked: ${reply.scope}`);
      }
    },
  );
  withFlagsOf(program.command('audit').description('Show every decision, with who made it and why'), audit, []).action(
    showAudit,
  );
}
