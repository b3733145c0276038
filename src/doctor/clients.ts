import { existsSync } from 'node:fs';
import type { Inspection } from '../agents/agent.ts';
import { isRecord } from '../base/json.ts';
import { claudeEntry, claudeSettingsFile } from '../install/claude.ts';
import type { HubStatus } from '../link/protocol.ts';
import { type Check, check, ok, warning } from './check.ts';

function checkClient(status: HubStatus | undefined): Inspection[] {
  const entry = claudeEntry();
  const hint = 'Run `iris install claude`.';
  if (!isRecord(entry)) return [warning('Iris is not registered with Claude Code.', hint)];
  if (typeof entry.url === 'string') {
    if (!status) return [warning(`Registered at ${entry.url}, where no hub is running.`, 'Keep `iris start` running.')];
    if (entry.url !== status.hub.mcpUrl)
      return [warning(`Registered at ${entry.url}, but the hub is at ${status.hub.mcpUrl}.`, hint)];
  }
  const files = [entry.command, entry.args]
    .flat()
    .filter((word) => typeof word === 'string' && /^([a-z]:)?[\\/]/i.test(word));
  const missing = files.find((file) => !existsSync(String(file)));
  return [
    missing
      ? { level: 'fail', message: `Its entry runs ${missing}, which is gone.`, hint }
      : ok(`Registered in ${claudeSettingsFile()}.`),
  ];
}

export const checkClients = (status: HubStatus | undefined): Promise<Check[]> =>
  check('client claude', () => checkClient(status));
