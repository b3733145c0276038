// Decides which environment variables the hub and its agents get.
import { isatty } from 'node:tty';
import { fromAllVendors } from '../vendors/facts.ts';
import { BLANKS_ARE_UNSET_VARIABLE } from '../vendors/vendor.ts';

/**
 * The variables that an agent sets for its child processes to identify its session. A hub that was started by an agent
 * has them, and any agent that inherited them from the hub would behave as part of that session.
 */
const SESSION_VARIABLES = [
  /^(AI_AGENT|IRIS_PROCESS|PWD|OLDPWD)$/,
  ...fromAllVendors((vendor) => vendor.sessionVariables),
];

/** Tells a new hub where the client that started it runs. The hub itself runs in its home. */
export const CLIENT_DIRECTORY_VARIABLE = 'IRIS_CLIENT_DIRECTORY';

/** The variables from which a hub can tell what belongs to its client's project. A client must pass them on. */
export const PROJECT_RECORD_VARIABLES = [
  'DIRENV_DIFF',
  '__MISE_DIFF',
  '__MISE_ORIG_PATH',
  'VIRTUAL_ENV',
  'CONDA_PREFIX',
  'CONDA_PREFIX_1',
];

const SHELL_TOOL_VARIABLES = ['AI_AGENT', ...fromAllVendors((vendor) => vendor.shellToolVariables)];

/** Returns this process's environment without the session variables, for an agent to inherit. */
export function inheritedEnvironment(): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => !SESSION_VARIABLES.some((pattern) => pattern.test(name)));
  return Object.fromEntries(kept);
}

/** Whether this command was run by an agent's shell tool, which has no terminal. */
export const isInsideAgent = (): boolean => SHELL_TOOL_VARIABLES.some((name) => process.env[name]) && !isatty(0);

/**
 * Returns the environment for a new hub, without empty variables if the client's entry asks for that. An empty
 * variable would hide the value in `.env`, and some programs treat it as set.
 */
export function hubEnvironment(): NodeJS.ProcessEnv {
  const { [BLANKS_ARE_UNSET_VARIABLE]: dropEmpty, ...env } = process.env;
  return dropEmpty ? Object.fromEntries(Object.entries(env).filter(([, value]) => value !== '')) : env;
}

/**
 * Returns the variables that keep an agent's calls to the hub from going through a proxy, which would see the token.
 */
export function proxyBypass(env: NodeJS.ProcessEnv): Record<string, string> {
  const noProxy = env.no_proxy ?? env.NO_PROXY;
  const usesProxy = Object.keys(env).some((name) => /^(https?|all)_proxy$/i.test(name));
  if (noProxy === '*' || !usesProxy) return {};
  const hosts = noProxy ? `${noProxy},127.0.0.1` : '127.0.0.1';
  return { no_proxy: hosts, NO_PROXY: hosts };
}

/** The variables in which the MCP client that started this process says how it runs. */
export function mcpClientVariables(): Record<string, string | undefined> {
  const names = fromAllVendors((vendor) => vendor.mcpClient?.variables ?? []);
  return Object.fromEntries(names.map((name) => [name, process.env[name]]));
}
