import { acpDriver } from './acp/driver.ts';
import type { Driver } from './agent.ts';
import { claudeDriver } from './claude/driver.ts';
import { codexDriver } from './codex/driver.ts';
import type { Protocol } from './vendors.ts';

export const DRIVERS: Record<Protocol, Driver> = { claude: claudeDriver, codex: codexDriver, acp: acpDriver };
