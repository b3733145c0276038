import type { Command } from 'commander';
import { formatDuration } from '../../base/duration.ts';
import { type ErrorBody, errorBody } from '../../base/errors.ts';
import { locatePaths } from '../../base/paths.ts';
import { preview, printable } from '../../base/text.ts';
import { loadConfig } from '../../config/load.ts';
import { findTeam, unknownTeam } from '../../config/teams.ts';
import { jobCancel } from '../../operations/jobs.ts';
import { sendMessage } from '../../operations/messages.ts';
import { sessionDelete } from '../../operations/sessions.ts';
import { type Flags, withFrom, withJson } from '../flags.ts';
import { call } from '../hub-client.ts';
import { dollars, paint, print, printPainted, printReply } from '../output.ts';

const MESSAGE = 'This is a test of the connection. Use no tools, and reply with the one word OK.';

interface Result {
  team: string;
  agent?: string;
  ok: boolean;
  response?: string;
  duration?: number;
  costUsd?: number;
  error?: ErrorBody;
}

/** In a session of its own, which is removed afterwards, and its process with it. */
async function testOne(toTeam: string, agent: string | undefined, from: string | undefined): Promise<Result> {
  try {
    const reply = await call(sendMessage, { from, toTeam, agent, fallback: [], message: MESSAGE, session: 'new' });
    const { jobId, sessionId, status, response, duration, costUsd, error } = reply;
    if (reply.request) await call(jobCancel, { from, jobId });
    await call(sessionDelete, { from, toTeam, session: sessionId });
    return {
      team: reply.to,
      agent: reply.agent,
      ok: status === 'completed' || status === 'waiting',
      response,
      duration,
      costUsd,
      error,
    };
  } catch (error) {
    return { team: toTeam, agent, ok: false, error: errorBody(error) };
  }
}

function show({ team, agent, ok, response = '', duration = 0, costUsd, error }: Result): void {
  const facts = [formatDuration(duration), dollars(costUsd), preview(response, 60)].filter(Boolean).join(' · ');
  const who = agent ? `${team} (${agent})` : team;
  printPainted(
    `${ok ? paint('green', 'ok  ') : paint('red', 'fail')}  ${printable(`${who}  ${error?.message ?? facts}`)}`,
  );
  if (error) print(`      ${error.hint}`);
}

async function test(names: string[], flags: Flags & { agent?: string }): Promise<void> {
  const config = loadConfig(locatePaths());
  if (names.length + config.teams.length === 0) throw unknownTeam('*', []);
  const results: Result[] = [];
  for (const name of names.length > 0 ? names : config.teams.map((team) => team.name)) {
    const team = findTeam(config, name);
    for (const agent of flags.agent || !team ? [flags.agent] : new Set([team.agent, ...team.fallback])) {
      const result = await testOne(name, agent, flags.from);
      results.push(result);
      if (!flags.json) show(result);
    }
  }
  const ok = results.every((result) => result.ok);
  if (!ok) process.exitCode = 1;
  if (flags.json) printReply({ ok, results });
}

export function register(program: Command): void {
  const command = program
    .command('test')
    .summary("Check that a team's agent answers")
    .description("Send a short message to a team's agent and to each of its fallbacks. Each costs one model call.")
    .argument('[team...]', 'Default: all teams')
    .option('--agent <name>', 'Only this agent');
  withFrom(withJson(command)).action(test);
}
