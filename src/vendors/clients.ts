// The `Client` of each vendor, with which Iris's commands set up and launch its CLI for a person.
import { claudeClient } from './claude/client.ts';
import type { Client } from './client.ts';
import { codexClient } from './codex/client.ts';
import { droidClient } from './droid/client.ts';
import { geminiClient } from './gemini/client.ts';
import { opencodeClient } from './opencode/client.ts';
import type { VendorName } from './vendor.ts';

export const CLIENTS: Record<VendorName, Client> = {
  claude: claudeClient,
  codex: codexClient,
  gemini: geminiClient,
  opencode: opencodeClient,
  droid: droidClient,
};
