// The driver of each vendor, with which the hub runs its CLI as a team's agent.
import { createAcpDriver } from '../agents/acp/driver.ts';
import type { Driver } from '../agents/agent.ts';
import type { AgentEntry } from '../agents/catalog.ts';
import { claudeDriver } from './claude/driver.ts';
import { codexDriver } from './codex/driver.ts';
import { droidDriver } from './droid/driver.ts';
import { geminiDriver } from './gemini/driver.ts';
import { opencodeDriver } from './opencode/driver.ts';
import type { VendorName } from './vendor.ts';

const DRIVERS: Record<VendorName, Driver> = {
  claude: claudeDriver,
  codex: codexDriver,
  gemini: geminiDriver,
  opencode: opencodeDriver,
  droid: droidDriver,
};

const PLAIN_ACP_DRIVER = createAcpDriver({});

/** An agent from no known vendor gets the ACP driver with no dialect. */
export const driverFor = ({ vendor }: AgentEntry): Driver => (vendor ? DRIVERS[vendor] : PLAIN_ACP_DRIVER);
