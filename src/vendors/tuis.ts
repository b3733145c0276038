// The `Tui` of each vendor whose interactive client shows dialogs.
import { claudeTui } from './claude/tui.ts';
import { codexTui } from './codex/tui.ts';
import type { Tui } from './tui.ts';
import type { VendorName } from './vendor.ts';

export const TUIS: Record<VendorName, Tui | undefined> = {
  claude: claudeTui,
  codex: codexTui,
  gemini: undefined,
  opencode: undefined,
  droid: undefined,
};
