// `iris config`: shows, changes and validates the config file.
import type { Command } from 'commander';
import { parse, stringify } from 'yaml';
import { didYouMean } from '../../base/did-you-mean.ts';
import { IrisError } from '../../base/errors.ts';
import { tryOrLog } from '../../base/ignored.ts';
import { compact, isRecord } from '../../base/json.ts';
import { locatePaths } from '../../base/paths.ts';
import { plural } from '../../base/text.ts';
import { describeFinding } from '../../config/document.ts';
import type { NewValue } from '../../config/edit.ts';
import { loadConfig, readConfig, requireValidValues } from '../../config/load.ts';
import { jsonSchema, type KeyPath, matchesKey, shapeAt, valueAt } from '../../config/shape.ts';
import { ADD_TEAM_HINT, sameName } from '../../config/teams.ts';
import { splitList } from '../../config/values.ts';
import { sendControl } from '../../link/request.ts';
import { changeConfig } from '../config-edits.ts';
import { describeTeamError, findProjectWarnings, findTeamErrors, withoutRepeats } from '../config-problems.ts';
import { type Flags, withJson } from '../flags.ts';
import { print, printInfo, printJson, warn } from '../output.ts';

const SECRET_KEYS = [
  'teams.*.env.*',
  'agents.*.env.*',
  'teams.*.remoteOptions.passphrase',
  'webhooks.*.url',
  ...['command.*', 'env.*', 'url', 'headers.*'].map((key) => `servers.*.${key}`),
];

/**
 * Splits a key such as `teams.my.app.path` at its dots, except inside an existing name (here, a team `my.app`).
 * `listNames` returns the user-defined names under a path.
 */
function parseKeyPath(key: string, listNames: (path: KeyPath) => string[]): string[] {
  const path: string[] = [];
  let remaining = key.split('.');
  const isNext = (name: string): boolean => sameName(name, remaining.slice(0, name.split('.').length).join('.'));
  while (remaining.length > 0) {
    const fixedKeys = shapeAt(path)?.keys;
    const names = fixedKeys ? Object.keys(fixedKeys) : listNames(path);
    const name = names.find(isNext) ?? remaining[0] ?? '';
    if (!shapeAt([...path, name])) {
      const hint = didYouMean(name, names) ?? '`iris config show` lists the keys.';
      throw new IrisError('invalid_input', `There is no key ${key}.`, hint);
    }
    path.push(name);
    remaining = remaining.slice(name.split('.').length);
  }
  return path;
}

/**
 * Replaces each secret with the `${VAR}` that it came from, or hides it. `rawConfig` is the config before
 * interpolation.
 */
function maskSecrets(value: unknown, rawConfig: unknown, path: KeyPath = []): unknown {
  if (SECRET_KEYS.some((pattern) => matchesKey(pattern, path)) && value !== undefined) {
    const rawValue = valueAt(rawConfig, path);
    return typeof rawValue === 'string' && /^\$\{\w+\}$/.test(rawValue) ? rawValue : '(hidden)';
  }
  if (Array.isArray(value)) return value.map((item, index) => maskSecrets(item, rawConfig, [...path, index]));
  if (!isRecord(value)) return value;
  const fields = Object.entries(value).map(([key, field]) => [key, maskSecrets(field, rawConfig, [...path, key])]);
  return Object.fromEntries(fields);
}

function showConfig(flags: Flags): void {
  const paths = locatePaths();
  const checked = readConfig(paths);
  const values = maskSecrets(requireValidValues(paths.config, checked), checked.written);
  if (flags.json) {
    printJson(values);
  } else {
    print(stringify(compact(values)).trimEnd());
  }
}

function getValue(key: string, flags: Flags): void {
  const paths = locatePaths();
  const values = requireValidValues(paths.config, readConfig(paths));
  const path = parseKeyPath(key, (parent) => Object.keys(valueAt(values, parent) ?? {}));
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

/** A key that holds one value takes the text as it is. A list takes `a,b` or YAML, and a mapping takes YAML. */
function parseValue(path: KeyPath, text: string): NewValue {
  const { keys, entrySchema, kind } = shapeAt(path) ?? {};
  if (kind === 'list' && !text.startsWith('[')) return splitList(text);
  if (kind !== 'list' && !keys && !entrySchema) return text;
  try {
    const value: unknown = parse(text, { schema: 'failsafe', logLevel: 'error' });
    if (typeof value === 'object' && value) return value as NewValue;
  } catch {
    // Invalid YAML is reported by the error below.
  }
  const hint = "Set one key inside it, or write it as YAML, such as '[a, b]' or '{ key: value }'.";
  throw new IrisError('invalid_input', `${path.join('.')} holds several values.`, hint);
}

async function setValue(key: string, value: string): Promise<void> {
  await changeConfig((editor) => {
    const path = parseKeyPath(key, (parent) => editor.keys(parent));
    if (value === '') {
      editor.remove(path);
    } else {
      editor.set(path, parseValue(path, value));
    }
  });
  printInfo(value === '' ? `Removed ${key}.` : `Set ${key}.`);
}

function validate(flags: Flags): void {
  const paths = locatePaths();
  const { values, faults: errors, warnings, exists } = readConfig(paths);
  const config = values && loadConfig(paths);
  const projectWarnings = config ? findProjectWarnings(config) : [];
  const teamErrors = config ? findTeamErrors(config) : [];
  const valid = config !== undefined && teamErrors.length === 0;
  if (!valid) process.exitCode = 1;
  if (flags.json) {
    printJson({ valid, file: paths.config, exists, faults: errors, teamErrors, warnings, projectWarnings });
    return;
  }
  const allWarnings = [...warnings.map((warning) => describeFinding(paths.config, warning)), ...projectWarnings];
  for (const warning of withoutRepeats(allWarnings, teamErrors)) print(`warning: ${warning}`);
  for (const error of errors) print(`error: ${describeFinding(paths.config, error)}`);
  for (const error of teamErrors) print(`error: ${describeTeamError(error)}`);
  if (!exists) {
    print(`There is no ${paths.config}, so there are no teams. ${ADD_TEAM_HINT}`);
  } else if (valid) {
    print(`${paths.config} is valid, with ${plural(config.teams.length, 'team')}.`);
  }
}

async function reload(): Promise<void> {
  const paths = locatePaths();
  if (await sendControl(paths, 'reload')) {
    printInfo('The hub has read the config again.');
  } else {
    warn('No hub is running. The next one will read the config when it starts.');
  }
  // The hub may have variables that this shell lacks, so a config that does not load here is no error.
  const config = tryOrLog('reading the config for its warnings', () => loadConfig(paths));
  if (!config) return;
  const teamErrors = findTeamErrors(config);
  for (const warning of withoutRepeats([...config.warnings, ...findProjectWarnings(config)], teamErrors)) warn(warning);
  for (const error of teamErrors) warn(describeTeamError(error));
}

function printSchema(): void {
  print(JSON.stringify({ $schema: 'https://json-schema.org/draft/2020-12/schema', ...jsonSchema() }, null, 2));
}

function printPath(flags: Flags): void {
  const path = locatePaths().config;
  if (flags.json) {
    printJson({ path });
  } else {
    print(path);
  }
}

export function register(program: Command): void {
  const config = program.command('config').description('Show, change or check the configuration');
  const subcommand = (name: string, description: string): Command => config.command(name).description(description);
  withJson(subcommand('show', 'Print the config, with defaults filled in and secrets hidden')).action(showConfig);
  withJson(subcommand('get', 'Print one value'))
    .argument('<key>', 'A dotted key, such as settings.maxProcesses')
    .action(getValue);
  subcommand('set', "Change one value, keeping the file's comments")
    .argument('<key>')
    .argument('<value>', 'The new value. "" removes the key')
    .action(setValue);
  withJson(subcommand('validate', "List the config's errors and warnings")).action(validate);
  subcommand('reload', 'Make the running hub reload the config').action(reload);
  withJson(subcommand('schema', "Print the config's JSON Schema, for use in an editor")).action(printSchema);
  withJson(subcommand('path', "Print the config file's path")).action(printPath);
}
