// The interactive Codex. `Tui` explains each field.
import { isRecord } from '../../base/json.ts';
import type { Tui } from '../tui.ts';
import { findToolTimeoutMs } from './tool-timeout.ts';

/** Codex starts its timer a moment before the hub sees the call. */
const TIMEOUT_MARGIN_MS = 2000;

export const codexTui: Tui = {
  // It cuts a longer message with no sign.
  dialogRows: 12,
  // A dialog takes the focus while the person types. In a list, `j` and `k` move the selection and a digit submits it.
  dialogStyle: 'typed',
  isInteractive({ meta }) {
    const turn = meta['x-codex-turn-metadata'];
    return isRecord(turn) && turn.turn_trigger === 'user';
  },
  // A timeout gives the same reason as Esc, so only the time tells them apart.
  isEsc({ reason, afterMs }, origin) {
    if (reason !== 'MCP request cancelled by caller') return false;
    const timeoutMs = findToolTimeoutMs(origin);
    return timeoutMs !== undefined && afterMs < timeoutMs - TIMEOUT_MARGIN_MS;
  },
};
