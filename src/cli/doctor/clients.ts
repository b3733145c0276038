// Checks that Iris is correctly registered as an MCP server with each installed client (Claude Code, Codex and so on).
import { existsSync } from 'node:fs';
import type { Inspection } from '../../agents/agent.ts';
import { locatePaths, type Paths } from '../../base/paths.ts';
import { loadConfig } from '../../config/load.ts';
import type { HubStatus } from '../../link/protocol.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { VENDORS } from '../../vendors/facts.ts';
import type { RawEntry } from '../../vendors/server-entry.ts';
import { commandLineOf, urlOf, variablesOf } from '../../vendors/server-entry.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { VENDOR_NAMES } from '../../vendors/vendor.ts';
import { stdioEntry } from '../install/entry.ts';
import { buildIrisEntry, findPresentClients, findRegistration } from '../install/register.ts';
import { type Check, ok, runCheck, warning } from './check.ts';

const ABSOLUTE_PATH = /^([a-z]:)?[\\/]/i;

/** Returns the names of the environment variables that a server entry sets or forwards. */
const listPassedVariables = (entry: RawEntry): unknown[] => [...Object.keys(variablesOf(entry)), entry.env_vars].flat();

/** Returns the variables that are set here and that a new entry would pass to the hub, but `entry` does not. */
function findWithheldVariables(paths: Paths, name: VendorName, entry: RawEntry): unknown[] {
  const needed = listPassedVariables(buildIrisEntry(paths, name, stdioEntry(paths)));
  const passed = listPassedVariables(entry);
  return needed.filter(
    (variable) => process.env[String(variable)] && !String(variable).startsWith('IRIS_') && !passed.includes(variable),
  );
}

/** Returns the problem with an entry that runs `iris mcp`, or undefined if it has none. */
function checkStdio(name: VendorName, entry: RawEntry, hint: string): Inspection | undefined {
  const missingPath = commandLineOf(entry).find((arg) => ABSOLUTE_PATH.test(arg) && !existsSync(arg));
  if (missingPath) return { level: 'fail', message: `Its entry runs ${missingPath}, which is gone.`, hint };
  const paths = locatePaths();
  const { IRIS_HOME } = variablesOf(entry);
  if (typeof IRIS_HOME === 'string' && locatePaths({ IRIS_HOME }).home !== paths.home) {
    return warning(`Its entry connects to the hub of ${IRIS_HOME}, not to this one.`, hint);
  }
  if (!CLIENTS[name].forwardVariables) return undefined;
  const withheld = findWithheldVariables(paths, name, entry);
  return withheld.length > 0 ? warning(`A hub that it starts would lack ${withheld.join(', ')}.`, hint) : undefined;
}

/** Returns the problem with an entry that connects over HTTP, or undefined if it has none. */
function checkHttp(url: string, status: HubStatus | undefined, hint: string): Inspection | undefined {
  if (!status) return warning(`Registered at ${url}, where no hub is running.`, 'Keep `iris start` running.');
  if (url !== status.hub.mcpUrl) return warning(`Registered at ${url}, but the hub is at ${status.hub.mcpUrl}.`, hint);
  return undefined;
}

function checkClient(name: VendorName, status: HubStatus | undefined): Inspection {
  const { file, entry } = findRegistration(name);
  const hint = `Run \`iris install ${name}\`.`;
  if (!entry) return warning(`Iris is not registered with ${VENDORS[name].title}.`, hint);
  if (entry.enabled === false || entry.disabled === true) {
    return warning(`Its entry is switched off in ${file}.`, 'Switch it on there.');
  }
  const url = urlOf(entry);
  const problem = url ? checkHttp(url, status, hint) : checkStdio(name, entry, hint);
  return problem ?? ok(`Registered in ${file}.`);
}

function findClientsToCheck(): VendorName[] {
  try {
    return findPresentClients(loadConfig(locatePaths()));
  } catch {
    // The `config` check reports this error. Without a config, clients are found by their settings files alone.
    return VENDOR_NAMES.filter((name) => CLIENTS[name].files(process.env).some(existsSync));
  }
}

export async function checkClients(status: HubStatus | undefined): Promise<Check[]> {
  const checks = findClientsToCheck().map((name) => runCheck(`client ${name}`, () => [checkClient(name, status)]));
  return (await Promise.all(checks)).flat();
}
