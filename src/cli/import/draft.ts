// Another tool's file in Iris's terms, before it meets the user's config.
import { isRecord } from '../../base/json.ts';
import { clip } from '../../base/text.ts';
import type { NewValue } from '../../config/edit.ts';
import { fitsAt } from '../../config/shape.ts';

export interface Remark {
  /** Where it is in the other tool's file. */
  key: string;
  reason: string;
}

export type Values = Record<string, NewValue>;

export interface Entry {
  key: string;
  name: string;
  values: Values;
}

export class Draft {
  readonly teams: (Entry & { path: string; formerly?: string })[] = [];
  readonly workspaces: (Entry & { members: string[] })[] = [];
  /** `name` is the dotted key under `settings`. */
  readonly settings: { key: string; name: string; value: NewValue }[] = [];
  readonly hooks: { key: string; values: Values }[] = [];
  readonly skipped: Remark[] = [];
  readonly notes: string[] = [];

  setting(name: string, field: Field): void {
    const value = field.for(['settings', ...name.split('.')]);
    if (value !== undefined) this.settings.push({ key: field.key, name, value });
  }
}

/** One place in the other tool's file. What no converter has looked at is reported, so nothing is dropped in silence. */
export class Field {
  readonly key: string;
  readonly value: unknown;
  readonly #skipped: Remark[];
  readonly #children = new Map<string, Field>();
  #settled = false;

  constructor(key: string, value: unknown, skipped: Remark[]) {
    this.key = key;
    this.value = value === '' || value === null ? undefined : value;
    this.#skipped = skipped;
  }

  get isSet(): boolean {
    return this.value !== undefined;
  }

  at(name: string): Field {
    const value =
      typeof this.value === 'object' && Object.hasOwn(this.value ?? {}, name)
        ? Reflect.get(this.value ?? {}, name)
        : undefined;
    const key = Array.isArray(this.value) ? `${this.key}[${name}]` : [this.key, name].filter(Boolean).join('.');
    const child = this.#children.get(name) ?? new Field(key, value, this.#skipped);
    this.#children.set(name, child);
    return child;
  }

  /** Itself, or the default that the other tool would use in its place. */
  or(fallback: Field): Field {
    fallback.#settled = true;
    return this.isSet ? this : fallback;
  }

  entries(): [name: string, field: Field][] {
    if (this.isSet && !isRecord(this.value)) this.skip('It should hold names, each with its keys.');
    return Object.keys(isRecord(this.value) ? this.value : {}).map((name) => [name, this.at(name)]);
  }

  items(): Field[] {
    if (this.isSet && !Array.isArray(this.value)) this.skip('It should be a list.');
    return Array.isArray(this.value) ? this.value.map((_, index) => this.at(String(index))) : [];
  }

  text(): string | undefined {
    if (typeof this.value !== 'string') return this.skip('It should be text.');
    this.#settled = true;
    return this.value.trim() || undefined;
  }

  /** The same place, with its text in Iris's words. */
  map(convert: (text: string) => string | undefined): Field {
    const text = this.text();
    return new Field(this.key, text === undefined ? undefined : convert(text), this.#skipped);
  }

  /** The value, if Iris takes it at that key of its config. */
  for(path: string[]): NewValue | undefined {
    this.#settled = true;
    const value = Array.isArray(this.value) ? this.value.filter((item) => item !== null && item !== '') : this.value;
    if (value === undefined || (Array.isArray(value) && value.length === 0)) return undefined;
    const expected = fitsAt(path, value);
    if (expected === true) return value as NewValue;
    return this.skip(`${clip(JSON.stringify(value), 60)} does not fit: Iris takes ${expected}.`);
  }

  skip(reason: string): undefined {
    this.#settled = true;
    const isEmpty = !this.isSet || (typeof this.value === 'object' && Object.keys(this.value ?? {}).length === 0);
    const isKnown = this.#skipped.some((remark) => remark.key === this.key && remark.reason === reason);
    if (!isEmpty && !isKnown) this.#skipped.push({ key: this.key, reason });
    return undefined;
  }

  /** Reports all beneath it that was not used. */
  finish(): void {
    if (this.#settled) return;
    if (this.#children.size === 0 || typeof this.value !== 'object') {
      this.skip('Iris has nothing like it.');
    } else {
      for (const name of Object.keys(this.value ?? {})) this.at(name).finish();
    }
  }
}

/** The fields that Iris takes, under their keys in an entry of this section of its config. */
export function valuesFor(section: string, fields: Record<string, Field>): Values {
  const entries = Object.entries(fields).map(([key, field]) => [key, field.for([section, '*', key])]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export const agentName = (field: Field): Field => field.map((name) => name.toLowerCase());

export const isOff = (field: Field): boolean => /^(false|no|off|0)$/i.test(field.text() ?? '');

export const NOT_A_TEAM = {
  noPath: 'It has no directory, so it cannot be a team.',
  unreadable: 'Its permissions cannot be read, and without them it might be allowed more. Mend them, and import again.',
};
