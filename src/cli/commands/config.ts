import type { Command } from 'commander';
import { parse, stringify } from 'yaml';
import { IrisError } from '../../base/errors.ts';
import { compact, isRecord } from '../../base/json.ts';
import { didYouMean } from '../../base/nearest.ts';
import { locatePaths } from '../../base/paths.ts';
import { plural } from '../../base/text.ts';
import { valueAt } from '../../config/check.ts';
import { describeFinding } from '../../config/document.ts';
import type { NewValue } from '../../config/edit.ts';
import { loadConfig, readConfig, validValues } from '../../config/load.ts';
import { jsonSchema, type KeyPath, matchesKey, shapeAt } from '../../config/shape.ts';
import { ADD_A_TEAM, sameName } from '../../config/teams.ts';
import { splitList } from '../../config/values.ts';
import { control } from '../../link/request.ts';
import { changeConfig } from '../config-edits.ts';
import { type Flags, withJson } from '../flags.ts';
import { note, print, printJson, warn } from '../output.ts';

const SECRET_KEYS = [
  'teams.*.env.*',
  'agents.*.env.*',
  'teams.*.remoteOptions.passphrase',
  'webhooks.*.url',
  ...['command.*', 'env.*', 'url', 'headers.*'].map((key) => `servers.*.${key}`),
];

/** Splits `teams.my.app.path` at its dots, but not inside a name that is there. */
function keyPath(key: string, namesAt: (path: KeyPath) => string[]): string[] {
  const path: string[] = [];
  for (let rest = key.split('.'); rest.length > 0; ) {
    const { keys } = shapeAt(path) ?? {};
    const names = keys ? Object.keys(keys) : namesAt(path);
    const name =
      names.find((known) => sameName(known, rest.slice(0, known.split('.').length).join('.'))) ?? rest[0] ?? '';
    if (!shapeAt([...path, name])) {
      throw new IrisError(
        'invalid_input',
        `There is no key ${key}.`,
        didYouMean(name, names) ?? '`iris config show` lists the keys.',
      );
    }
    path.push(name);
    rest = rest.slice(name.split('.').length);
  }
  return path;
}

/** A secret is shown as the `${VAR}` that it came from, or not at all. */
function masked(value: unknown, written: unknown, path: KeyPath = []): unknown {
  if (SECRET_KEYS.some((pattern) => matchesKey(pattern, path)) && value !== undefined) {
    const typed = valueAt(written, path);
    return typeof typed === 'string' && /^\$\{\w+\}$/.test(typed) ? typed : '(hidden)';
  }
  if (Array.isArray(value)) return value.map((item, index) => masked(item, written, [...path, index]));
  if (!isRecord(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, masked(field, written, [...path, key])]));
}

function show(flags: Flags): void {
  const paths = locatePaths();
  const checked = readConfig(paths);
  const shown = masked(validValues(paths.config, checked), checked.written);
  if (flags.json) {
    printJson(shown);
  } else {
    print(stringify(compact(shown)).trimEnd());
  }
}

function get(key: string, flags: Flags): void {
  const paths = locatePaths();
  const values = validValues(paths.config, readConfig(paths));
  const path = keyPath(key, (parent) => Object.keys(valueAt(values, parent) ?? {}));
  const value = valueAt(values, path);
  if (value === undefined) {
    throw new IrisError('not_found', `${key} is not set.`, `Set it with \`iris config set ${key} <value>\`.`);
  }
  if (flags.json) {
    printJson(value);
  } else {
    print(typeof value === 'object' ? stringify(value).trimEnd() : String(value));
  }
}

function typedValue(path: KeyPath, text: string): NewValue {
  const { keys, each, kind } = shapeAt(path) ?? {};
  if (kind === 'list' && !text.startsWith('[')) return splitList(text);
  if (kind !== 'list' && !keys && !each) return text;
  try {
    const value: unknown = parse(text, { schema: 'failsafe', logLevel: 'error' });
    if (typeof value === 'object' && value) return value as NewValue;
  } catch {
    // Reported below.
  }
  const hint = "Set one key inside it, or write it as YAML, such as '[a, b]' or '{ key: value }'.";
  throw new IrisError('invalid_input', `${path.join('.')} holds several values.`, hint);
}

async function set(key: string, value: string): Promise<void> {
  await changeConfig((editor) => {
    const path = keyPath(key, (parent) => editor.keys(parent));
    if (value === '') {
      editor.remove(path);
    } else {
      editor.set(path, typedValue(path, value));
    }
  });
  note(value === '' ? `Removed ${key}.` : `Set ${key}.`);
}

function validate(flags: Flags): void {
  const paths = locatePaths();
  const { values, faults, warnings, exists } = readConfig(paths);
  if (!values) process.exitCode = 1;
  const projectWarnings = values ? [...new Set(loadConfig(paths).teams.flatMap((team) => team.warnings))] : [];
  if (flags.json) {
    printJson({ valid: values !== undefined, file: paths.config, exists, faults, warnings, projectWarnings });
    return;
  }
  for (const warning of warnings) print(`warning: ${describeFinding(paths.config, warning)}`);
  for (const warning of projectWarnings) print(`warning: ${warning}`);
  for (const fault of faults) print(`error: ${describeFinding(paths.config, fault)}`);
  if (!exists) {
    print(`There is no ${paths.config}, so there are no teams. ${ADD_A_TEAM}`);
  } else if (values) {
    print(`${paths.config} is valid, with ${plural(Object.keys(values.teams).length, 'team')}.`);
  }
}

async function reload(): Promise<void> {
  if (await control(locatePaths(), 'reload')) {
    note('The hub has read the config again.');
  } else {
    warn('No hub is running. The next one reads the config as it starts.');
  }
}

export function register(program: Command): void {
  const config = program.command('config').description('Show, change or check the configuration');
  withJson(config.command('show').description('Print it with its defaults, and without secrets')).action(show);
  withJson(
    config.command('get').description('Print one value').argument('<key>', 'Such as settings.maxProcesses'),
  ).action(get);
  config
    .command('set')
    .description('Change one value, keeping comments')
    .argument('<key>')
    .argument('<value>', '"" removes the key')
    .action(set);
  withJson(config.command('validate').description('List its faults and warnings')).action(validate);
  config.command('reload').description('Have the running hub read it again').action(reload);
  withJson(config.command('schema').description('Print its JSON Schema, for an editor')).action(() => {
    print(JSON.stringify({ $schema: 'https://json-schema.org/draft/2020-12/schema', ...jsonSchema() }, null, 2));
  });
  withJson(config.command('path').description('Print where it is')).action((flags: Flags) => {
    const path = locatePaths().config;
    if (flags.json) {
      printJson({ path });
    } else {
      print(path);
    }
  });
}
