// Recognizes a key that was meant to restrict a team, although Iris does not read it under that name or in that place.
import { foldName, isNearMiss } from '../base/did-you-mean.ts';
import { isRecord } from '../base/json.ts';
import { type KeyPath, matchesKey } from './shape.ts';
import { parseBoolean } from './values.ts';

/** An unread key, and the team setting that it was meant to be. */
export interface Restriction {
  /** Where it was written. */
  path: KeyPath;
  /** The setting's key within a team, such as `approvalPolicy.deny`. */
  setting: RestrictingSetting;
  /** The value that the setting was meant to have. */
  value: unknown;
}

/** The team settings that restrict, each with the names that other tools use for it. */
const OTHER_NAMES = {
  grantPermission: [],
  permissionMode: ['approvalMode', 'defaultMode'],
  disallowedTools: ['excludeTools', 'deniedTools', 'denyTools', 'blockedTools', 'disabledTools', 'disallow'],
  approvalPolicy: ['permissions'],
  'approvalPolicy.deny': ['denied', 'denyList'],
  'approvalPolicy.requireApproval': [],
  allowFrom: ['allowedCallers'],
  maxBudgetUsd: ['maxBudget', 'budgetUsd'],
  remote: [],
} as const satisfies Record<string, string[]>;

export type RestrictingSetting = keyof typeof OTHER_NAMES;

const SETTINGS = Object.keys(OTHER_NAMES) as RestrictingSetting[];
const READ_ONLY_FLAGS = ['readOnly', 'isReadOnly', 'readOnlyMode', 'dryRun'];
/** Names that say nothing by themselves, and restrict only with one of `READ_ONLY_MODES` as their value. */
const MODE_NAMES = ['mode', 'sandbox', 'sandboxMode', 'access'];
const READ_ONLY_MODES = ['restricted', 'readonly', 'plan'];
/** Ignoring one of these leaves a team no more than it was meant to have. */
const PERMISSIVE_MODES = ['acceptedits', 'autoedit', 'auto', 'bypass', 'bypasspermissions', 'yolo'];
const PERMISSIVE_POLICY_KEYS = ['allow', 'autoapprove'];

const toBoolean = (value: unknown): boolean | string => parseBoolean(String(value).trim());

export const isReadOnlyMode = (value: unknown): boolean => READ_ONLY_MODES.includes(foldName(String(value)));

const isEmpty = (value: unknown): boolean => value === null || value === undefined || value === '';

const ownName = (setting: RestrictingSetting): string => setting.split('.').at(-1) ?? setting;

/** Whether the value only permits, so that ignoring it is safe. */
function isPermissive(setting: RestrictingSetting, value: unknown): boolean {
  // An empty `allowFrom` admits nobody.
  if (Array.isArray(value) && value.length === 0) return setting !== 'allowFrom';
  if (setting === 'maxBudgetUsd') return Number(value) === 0;
  if (setting === 'grantPermission') return toBoolean(value) === true;
  if (setting === 'permissionMode') return PERMISSIVE_MODES.includes(foldName(String(value)));
  if (setting === 'approvalPolicy' && isRecord(value)) {
    return Object.entries(value).every(
      ([key, rules]) => isEmpty(rules) || PERMISSIVE_POLICY_KEYS.includes(foldName(key)),
    );
  }
  return false;
}

function recognize(path: KeyPath, writtenValue: unknown): Omit<Restriction, 'path'> | undefined {
  // With no space after its colon, YAML reads `{ grantPermission:no }` as one key with no value.
  const [key = '', valueInKey] = String(path.at(-1)).split(/[:=]/);
  const value = writtenValue ?? valueInKey;
  const resembles = (names: readonly string[]): boolean => names.some((name) => isNearMiss(key, name));
  if (isEmpty(value)) return undefined;
  if (resembles(READ_ONLY_FLAGS)) {
    const isOn = toBoolean(value);
    if (isOn === false) return undefined;
    return { setting: 'grantPermission', value: isOn === true ? 'no' : value };
  }
  if (resembles(MODE_NAMES) && isReadOnlyMode(value)) return { setting: 'grantPermission', value: 'no' };
  // Claude Code's name for the list is too common a word to count anywhere else.
  if (key === 'ask' && path.at(-2) === 'approvalPolicy') return { setting: 'approvalPolicy.requireApproval', value };
  const setting = SETTINGS.find((known) => resembles([ownName(known), ...OTHER_NAMES[known]]));
  // Anywhere but directly under a team, "remote" usually means something else, such as a git remote.
  if (setting === 'remote' && !matchesKey('teams.*', path.slice(0, -1))) return undefined;
  return setting && !isPermissive(setting, value) ? { setting, value } : undefined;
}

/** Returns the restrictions in the unread key at `path`: the key itself, or else those of the section beneath it. */
export function findRestrictions(path: KeyPath, value: unknown): Restriction[] {
  const recognized = recognize(path, value);
  if (recognized) return [{ path, ...recognized }];
  // A section with a `path` is a whole team that has been put aside.
  if (!isRecord(value) || 'path' in value) return [];
  return Object.entries(value).flatMap(([key, field]) => findRestrictions([...path, key], field));
}

/** Under `env` any name is valid, so only a setting's exact name shows that a line was indented too far. */
export const isRestrictingName = (key: string): boolean =>
  key !== 'remote' && SETTINGS.some((setting) => ownName(setting) === key);

/** How to write the restriction, such as `grantPermission: no`. */
export const formatSetting = ({ setting, value }: Restriction): string =>
  setting === 'grantPermission' && value === 'no' ? 'grantPermission: no' : setting;
