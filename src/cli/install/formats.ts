// JSON and TOML, the two formats of the clients' settings files, behind one interface.
import { type ParseError, parse, parseTree, printParseErrorCode } from 'jsonc-parser';
import { ParseError as TomlError } from 'toml-eslint-parser';
import type { Client } from '../../vendors/client.ts';
import { removeProperty, setProperty } from './jsonc.ts';
import { removeTable, setTable, tomlValue } from './toml.ts';

export interface Format {
  name: string;
  /** Returns the parsed value or the first syntax error. The reason never quotes a value, which could be a secret. */
  read(text: string): { value: unknown } | { line: number; reason: string };
  set(text: string, path: string[], value: object): string;
  remove(text: string, path: string[]): string;
}

const json: Format = {
  name: 'JSON',
  read(text) {
    const errors: ParseError[] = [];
    const value: unknown = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true }) ?? {};
    const [error] = errors;
    if (!error) return { value };
    return { line: text.slice(0, error.offset).split('\n').length, reason: printParseErrorCode(error.error) };
  },
  set(text, path, value) {
    if (parseTree(text)) return setProperty(text, path, value);
    // The file is empty or holds only comments, so it first needs a root object.
    const comments = `${text.trimEnd()}\n`.trimStart();
    return setProperty(`${comments}{}\n`, path, value);
  },
  remove: removeProperty,
};

const toml: Format = {
  name: 'TOML',
  read(text) {
    try {
      return { value: tomlValue(text) };
    } catch (error) {
      if (!(error instanceof TomlError)) throw error;
      return { line: error.lineNumber, reason: error.message };
    }
  },
  set: setTable,
  remove: removeTable,
};

export const SETTINGS_FORMATS: Record<Client['format'], Format> = { json, toml };
