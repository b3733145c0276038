import { isatty } from 'node:tty';

/**
 * What an agent puts in the environment of its own children to say which session they belong to. A hub that an agent
 * started has these, and an agent that inherited them would take itself for a part of that session.
 */
const SESSION_VARIABLES = [
  /^(AI_AGENT|CLAUDECODE|CLAUDE_(PID|EFFORT|PROJECT_DIR|ENV_FILE|PLUGIN_(ROOT|DATA)|AGENT_SDK_VERSION))$/,
  /^CLAUDE_CODE_(ENTRYPOINT|EXECPATH|SSE_PORT|TASK_LIST_ID|(SESSION|CHILD|MESSAGING|LAUNCHED_BY|STARTER|PERSONS)_.*)$/,
  /^CODEX_(THREAD_ID|SESSION_ID|CI|SANDBOX.*)$/,
  /^(GEMINI_CLI|GEMINI_CLI_IDE_.*|OPENCODE|OPENCODE_PID)$/,
  /^(IRIS_PROCESS|PWD|OLDPWD)$/,
];

/** This process's environment, as an agent should get it. */
export function inheritedEnvironment(): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => !SESSION_VARIABLES.some((pattern) => pattern.test(name)));
  return Object.fromEntries(kept);
}

/** Whether this command was run by an agent's shell tool, which has no terminal. */
export const isInsideAgent = (): boolean =>
  ['AI_AGENT', 'CLAUDECODE', 'CODEX_THREAD_ID', 'CODEX_SANDBOX', 'GEMINI_CLI', 'OPENCODE'].some(
    (name) => process.env[name],
  ) && !isatty(0);

/** Set in the entry for a client that can pass a variable on only by giving it a value, an empty one if it has none. */
export const BLANKS = 'IRIS_BLANKS';

/** The environment for a hub. An empty variable would hide the one in `.env`, and some programs take it for a setting. */
export function hubEnvironment(): NodeJS.ProcessEnv {
  const { [BLANKS]: blanks, ...env } = process.env;
  return blanks ? Object.fromEntries(Object.entries(env).filter(([, value]) => value !== '')) : env;
}

/** What to add so that the way back to the hub does not lead through a proxy, which would see the token. */
export function pastProxy(env: NodeJS.ProcessEnv): Record<string, string> {
  const listed = env.no_proxy ?? env.NO_PROXY;
  if (listed === '*' || !Object.keys(env).some((name) => /^(https?|all)_proxy$/i.test(name))) return {};
  const hosts = listed ? `${listed},127.0.0.1` : '127.0.0.1';
  return { no_proxy: hosts, NO_PROXY: hosts };
}
