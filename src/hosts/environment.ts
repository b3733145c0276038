import { isatty } from 'node:tty';
import { fromAllVendors } from '../vendors/facts.ts';
import { DROP_EMPTY_VARIABLES } from '../vendors/vendor.ts';

/**
 * What an agent puts in the environment of its own children to say which session they belong to. A hub that an agent
 * started has these, and an agent that inherited them would take itself for a part of that session.
 */
const SESSION_VARIABLES = [
  /^(AI_AGENT|IRIS_PROCESS|PWD|OLDPWD)$/,
  ...fromAllVendors((vendor) => vendor.sessionVariables),
];

const SHELL_TOOL_VARIABLES = ['AI_AGENT', ...fromAllVendors((vendor) => vendor.shellToolVariables)];

/** This process's environment, as an agent should get it. */
export function inheritedEnvironment(): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => !SESSION_VARIABLES.some((pattern) => pattern.test(name)));
  return Object.fromEntries(kept);
}

/** Whether this command was run by an agent's shell tool, which has no terminal. */
export const isInsideAgent = (): boolean => SHELL_TOOL_VARIABLES.some((name) => process.env[name]) && !isatty(0);

/** The environment for a hub. An empty variable would hide the one in `.env`, and some programs take it for a setting. */
export function hubEnvironment(): NodeJS.ProcessEnv {
  const { [DROP_EMPTY_VARIABLES]: blanks, ...env } = process.env;
  return blanks ? Object.fromEntries(Object.entries(env).filter(([, value]) => value !== '')) : env;
}

/** What to add so that the way back to the hub does not lead through a proxy, which would see the token. */
export function proxyBypass(env: NodeJS.ProcessEnv): Record<string, string> {
  const listed = env.no_proxy ?? env.NO_PROXY;
  if (listed === '*' || !Object.keys(env).some((name) => /^(https?|all)_proxy$/i.test(name))) return {};
  const hosts = listed ? `${listed},127.0.0.1` : '127.0.0.1';
  return { no_proxy: hosts, NO_PROXY: hosts };
}
