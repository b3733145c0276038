// What the converters share. A Field reads one value of another tool's config file. A Draft collects that file's
// content in Iris's format, before it is compared with the user's config.
import { isRecord } from '../../base/json.ts';
import { clip } from '../../base/text.ts';
import type { NewValue } from '../../config/edit.ts';
import { validateAt } from '../../config/shape.ts';

export interface SkippedField {
  /** The field's dotted path in the other tool's file. */
  key: string;
  reason: string;
}

export type Values = Record<string, NewValue>;

interface DraftEntry {
  /** The entry's dotted path in the other tool's file. */
  key: string;
  name: string;
  values: Values;
}

export interface DraftTeam extends DraftEntry {
  path: string;
  /** Describes a permission bypass that the other tool applied by default, and that is never imported. */
  implicitBypass?: string;
}

export interface DraftWorkspace extends DraftEntry {
  members: string[];
}

export interface DraftSetting {
  key: string;
  /** The dotted key under `settings` in Iris's config. */
  name: string;
  value: NewValue;
}

const MAX_QUOTED_VALUE_CHARS = 60;

export class Draft {
  readonly teams: DraftTeam[] = [];
  readonly workspaces: DraftWorkspace[] = [];
  readonly settings: DraftSetting[] = [];
  readonly hooks: { key: string; values: Values }[] = [];
  readonly skipped: SkippedField[] = [];
  readonly notes: string[] = [];

  /** Adds a setting, if the field has a value that is valid for it. */
  addSetting(name: string, field: Field): void {
    const value = field.toConfigValue(['settings', ...name.split('.')]);
    if (value !== undefined) this.settings.push({ key: field.key, name, value });
  }
}

/**
 * A value in the other tool's file. Fields that no converter reads are reported as skipped, so none is dropped
 * silently.
 */
export class Field {
  readonly key: string;
  readonly value: unknown;
  readonly #skipped: SkippedField[];
  readonly #children = new Map<string, Field>();
  /** Whether a converter has used or skipped this field as a whole. */
  #isHandled = false;

  constructor(key: string, value: unknown, skipped: SkippedField[]) {
    this.key = key;
    this.value = value === '' || value === null ? undefined : value;
    this.#skipped = skipped;
  }

  get isSet(): boolean {
    return this.value !== undefined;
  }

  /** Returns the child with this name or index. A child that does not exist is a Field that is not set. */
  at(name: string): Field {
    const container = typeof this.value === 'object' ? (this.value ?? {}) : {};
    const value = Object.hasOwn(container, name) ? Reflect.get(container, name) : undefined;
    const key = Array.isArray(this.value) ? `${this.key}[${name}]` : [this.key, name].filter(Boolean).join('.');
    const child = this.#children.get(name) ?? new Field(key, value, this.#skipped);
    this.#children.set(name, child);
    return child;
  }

  /** Returns this field if it is set, otherwise `fallback`, the default that the other tool would use. */
  or(fallback: Field): Field {
    fallback.#isHandled = true;
    return this.isSet ? this : fallback;
  }

  entries(): [name: string, field: Field][] {
    if (this.isSet && !isRecord(this.value)) this.skip('It should be a mapping from names to their settings.');
    return Object.keys(isRecord(this.value) ? this.value : {}).map((name) => [name, this.at(name)]);
  }

  items(): Field[] {
    if (this.isSet && !Array.isArray(this.value)) this.skip('It should be a list.');
    return Array.isArray(this.value) ? this.value.map((_, index) => this.at(String(index))) : [];
  }

  text(): string | undefined {
    if (typeof this.value !== 'string') return this.skip('It should be text.');
    this.#isHandled = true;
    return this.value.trim() || undefined;
  }

  /** Returns a field with the same key, and with its text converted. */
  map(convert: (text: string) => string | undefined): Field {
    const text = this.text();
    return new Field(this.key, text === undefined ? undefined : convert(text), this.#skipped);
  }

  /** Returns the value if it is valid at `path` in Iris's config. An invalid value is reported as skipped. */
  toConfigValue(path: string[]): NewValue | undefined {
    this.#isHandled = true;
    const value = Array.isArray(this.value) ? this.value.filter((item) => item !== null && item !== '') : this.value;
    if (value === undefined || (Array.isArray(value) && value.length === 0)) return undefined;
    const expected = validateAt(path, value);
    if (expected === true) return value as NewValue;
    return this.skip(`${clip(JSON.stringify(value), MAX_QUOTED_VALUE_CHARS)} is not valid: Iris expects ${expected}.`);
  }

  /**
   * Reports the field as not imported, unless it is empty. Returns undefined, so that callers can return the result.
   */
  skip(reason: string): undefined {
    this.#isHandled = true;
    const isEmpty = !this.isSet || (typeof this.value === 'object' && Object.keys(this.value ?? {}).length === 0);
    const isDuplicate = this.#skipped.some((entry) => entry.key === this.key && entry.reason === reason);
    if (!isEmpty && !isDuplicate) this.#skipped.push({ key: this.key, reason });
    return undefined;
  }

  /** Reports this field, or its descendants, as skipped wherever no converter has handled them. */
  reportUnused(): void {
    if (this.#isHandled) return;
    if (this.#children.size === 0 || typeof this.value !== 'object') {
      this.skip('Iris has no equivalent.');
    } else {
      for (const name of Object.keys(this.value ?? {})) this.at(name).reportUnused();
    }
  }
}

/** Converts `fields` to the values of one entry in a `section` of Iris's config, leaving out unset and invalid ones. */
export function toConfigValues(section: string, fields: Record<string, Field>): Values {
  const entries = Object.entries(fields).map(([key, field]) => [key, field.toConfigValue([section, '*', key])]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export const toAgentName = (field: Field): Field => field.map((name) => name.toLowerCase());

export const isOff = (field: Field): boolean => /^(false|no|off|0)$/i.test(field.text() ?? '');

export const TEAM_SKIP_REASONS = {
  noPath: 'It has no directory, so it cannot be a team.',
  unreadablePermissions:
    'Its permissions cannot be read, and without them it might be allowed more. Fix them, and import again.',
};
