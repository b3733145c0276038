// `iris test`: sends a short message to each team's agent and fallbacks, to check that they answer.
import type { Command } from 'commander';
import { formatDuration } from '../../base/duration.ts';
import { type ErrorBody, errorBody } from '../../base/errors.ts';
import { locatePaths } from '../../base/paths.ts';
import { preview, printable } from '../../base/text.ts';
import { loadConfig } from '../../config/load.ts';
import { findTeam, unknownTeamError } from '../../config/teams.ts';
import { jobCancel } from '../../operations/jobs.ts';
import { sendMessage } from '../../operations/messages.ts';
import { sessionDelete } from '../../operations/sessions.ts';
import { type Flags, withFrom, withJson } from '../flags.ts';
import { callOperation } from '../hub-client.ts';
import { applyStyle, formatUsd, print, printReply, printStyled } from '../output.ts';

const TEST_MESSAGE = 'This is a test of the connection. Use no tools, and reply with the one word OK.';

const RESPONSE_PREVIEW_CHARS = 60;

interface TestResult {
  team: string;
  agent?: string;
  ok: boolean;
  response?: string;
  duration?: number;
  costUsd?: number;
  error?: ErrorBody;
}

/** Uses a new session, and deletes it afterwards, which also stops the agent's process. */
async function testAgent(toTeam: string, agent: string | undefined, from: string | undefined): Promise<TestResult> {
  try {
    const reply = await callOperation(sendMessage, {
      from,
      toTeam,
      agent,
      fallback: [],
      message: TEST_MESSAGE,
      session: 'new',
    });
    const { jobId, sessionId, status, response, duration, costUsd, error } = reply;
    if (reply.request) await callOperation(jobCancel, { from, jobId });
    await callOperation(sessionDelete, { from, toTeam, session: sessionId });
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

function printResult({ team, agent, ok, response = '', duration = 0, costUsd, error }: TestResult): void {
  const details = [formatDuration(duration), formatUsd(costUsd), preview(response, RESPONSE_PREVIEW_CHARS)]
    .filter(Boolean)
    .join(' · ');
  const subject = agent ? `${team} (${agent})` : team;
  const label = ok ? applyStyle('green', 'ok  ') : applyStyle('red', 'fail');
  printStyled(`${label}  ${printable(`${subject}  ${error?.message ?? details}`)}`);
  if (error) print(`      ${error.hint}`);
}

async function test(names: string[], flags: Flags & { agent?: string }): Promise<void> {
  const config = loadConfig(locatePaths());
  if (names.length + config.teams.length === 0) throw unknownTeamError('*', []);
  const results: TestResult[] = [];
  const teamNames = names.length > 0 ? names : config.teams.map((team) => team.name);
  for (const name of teamNames) {
    const team = findTeam(config, name);
    // For a name that is not a configured team, the agent may be undefined, and the hub then chooses it.
    const agents = flags.agent || !team ? [flags.agent] : new Set([team.agent, ...team.fallback]);
    for (const agent of agents) {
      const result = await testAgent(name, agent, flags.from);
      results.push(result);
      if (!flags.json) printResult(result);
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
    .argument('[team...]', 'The teams to test. Default: all teams')
    .option('--agent <name>', 'Test only this agent');
  withFrom(withJson(command)).action(test);
}
