import { existsSync } from 'node:fs';
import type { Inspection } from '../../agents/agent.ts';
import { locatePaths } from '../../base/paths.ts';
import { loadConfig } from '../../config/load.ts';
import type { HubStatus } from '../../link/protocol.ts';
import { CLIENTS } from '../../vendors/clients.ts';
import { VENDORS } from '../../vendors/facts.ts';
import type { RawEntry } from '../../vendors/server-entry.ts';
import { commandLineOf, urlOf, variablesOf } from '../../vendors/server-entry.ts';
import type { VendorName } from '../../vendors/vendor.ts';
import { VENDOR_NAMES } from '../../vendors/vendor.ts';
import { stdioEntry } from '../install/entry.ts';
import { irisEntry, presentClients, registration } from '../install/register.ts';
import { type Check, check, ok, warning } from './check.ts';

const passedBy = (entry: RawEntry): unknown[] => [...Object.keys(variablesOf(entry)), entry.env_vars].flat();

function checkStdio(name: VendorName, entry: RawEntry, hint: string): Inspection | undefined {
  const missing = commandLineOf(entry).find((word) => /^([a-z]:)?[\\/]/i.test(word) && !existsSync(word));
  if (missing) return { level: 'fail', message: `Its entry runs ${missing}, which is gone.`, hint };
  const paths = locatePaths();
  const { IRIS_HOME } = variablesOf(entry);
  if (typeof IRIS_HOME === 'string' && locatePaths({ IRIS_HOME }).home !== paths.home) {
    return warning(`Its entry leads to the hub of ${IRIS_HOME}, not to this one.`, hint);
  }
  if (!CLIENTS[name].forwardVariables) return undefined;
  const withheld = passedBy(irisEntry(paths, name, stdioEntry(paths))).filter(
    (variable) =>
      process.env[String(variable)] && !/^IRIS_/.test(String(variable)) && !passedBy(entry).includes(variable),
  );
  return withheld.length > 0 ? warning(`A hub that it starts would lack ${withheld.join(', ')}.`, hint) : undefined;
}

function checkHttp(url: string, status: HubStatus | undefined, hint: string): Inspection | undefined {
  if (!status) return warning(`Registered at ${url}, where no hub is running.`, 'Keep `iris start` running.');
  if (url !== status.hub.mcpUrl) return warning(`Registered at ${url}, but the hub is at ${status.hub.mcpUrl}.`, hint);
  return undefined;
}

function checkClient(name: VendorName, status: HubStatus | undefined): Inspection {
  const { file, entry } = registration(name);
  const hint = `Run \`iris install ${name}\`.`;
  if (!entry) return warning(`Iris is not registered with ${VENDORS[name].title}.`, hint);
  if (entry.enabled === false || entry.disabled === true) {
    return warning(`Its entry is switched off in ${file}.`, 'Switch it on there.');
  }
  const url = urlOf(entry);
  return (url ? checkHttp(url, status, hint) : checkStdio(name, entry, hint)) ?? ok(`Registered in ${file}.`);
}

function clientsToCheck(): VendorName[] {
  try {
    return presentClients(loadConfig(locatePaths()));
  } catch {
    // The config's fault has a check of its own.
    return VENDOR_NAMES.filter((name) => CLIENTS[name].files(process.env).some(existsSync));
  }
}

export async function checkClients(status: HubStatus | undefined): Promise<Check[]> {
  const checks = clientsToCheck().map((name) => check(`client ${name}`, () => [checkClient(name, status)]));
  return (await Promise.all(checks)).flat();
}
