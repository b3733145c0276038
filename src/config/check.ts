// Turns the text of a config into checked values, with every fault and warning tied to its line.
import type * as z from 'zod';
import { messageOf } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import { didYouMean } from '../base/nearest.ts';
import { clip } from '../base/text.ts';
import { dashboardFault } from './dashboard.ts';
import { type Finding, type ParsedYaml, parseYaml, plainValues } from './document.ts';
import { eventsNamed } from './events.ts';
import { interpolate, type Variables } from './interpolate.ts';
import { type ConfigFile, configSchema, RETIRED_KEYS } from './schema.ts';
import { type KeyPath, matchesKey, shapeAt } from './shape.ts';
import { currentWorkspace } from './teams.ts';

export interface Checked {
  /** Absent when there are faults. */
  values?: ConfigFile;
  /** The file's own values, with `${VAR}` as it was typed. */
  written: unknown;
  faults: Finding[];
  warnings: Finding[];
}

type Report = (path: KeyPath, message: string, hint: string) => void;

export const TEAM_NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._@+-]{0,99}$/u;
export const TEAM_NAME_HINT = 'Start it with a letter or digit, and use letters, digits, "-", "_" and ".".';

export const valueAt = (root: unknown, path: KeyPath): unknown =>
  path.reduce<unknown>(
    (value, key) =>
      typeof value === 'object' && value && Object.hasOwn(value, key) ? Reflect.get(value, key) : undefined,
    root,
  );

/** Fills in variables and leaves out unknown keys and empty values. */
function prepare(value: unknown, path: KeyPath, variables: Variables, fault: Report, warn: Report): unknown {
  if (typeof value === 'string') {
    const filled = interpolate(value, variables);
    for (const name of filled.unset) {
      const hint = `Set it in the environment or in $IRIS_HOME/.env, or give a default: \${${name}:-value}.`;
      fault(path, `the variable ${name} is not set.`, hint);
    }
    return filled.value === '' ? undefined : filled.value;
  }
  const child = (item: unknown, key: string | number): unknown => prepare(item, [...path, key], variables, fault, warn);
  if (Array.isArray(value)) return value.map(child).filter((item) => item !== undefined);
  if (!isRecord(value)) return value ?? undefined;

  const known = shapeAt(path)?.keys;
  const fields: [string, unknown][] = [];
  for (const [key, field] of Object.entries(value)) {
    const here = [...path, key];
    if (known && !Object.hasOwn(known, key)) {
      warn(here, 'unknown key, which is ignored.', didYouMean(key, Object.keys(known)) ?? 'See `iris config schema`.');
      continue;
    }
    if (RETIRED_KEYS.some((pattern) => matchesKey(pattern, here))) {
      warn(here, 'accepted, but it has no effect.', 'You can remove it.');
    }
    fields.push([key, child(field, key)]);
  }
  return Object.fromEntries(fields);
}

function reportIssue(issue: z.core.$ZodIssue, written: unknown, fault: Report): void {
  const path = issue.path as KeyPath;
  // The typed text is shown, not the interpolated one, which may be a secret.
  const found = valueAt(written, path) ?? undefined;
  if (path[0] === 'teams' && path.length === 2 && !isRecord(found)) {
    fault(path, 'this team has no path.', "Add `path: <the project's directory>` on a line beneath it, indented.");
  } else if (found === undefined) {
    fault(path, 'this key is required.', `Add \`${path.at(-1)}: ...\`.`);
  } else {
    fault(path, `${clip(JSON.stringify(found), 60)} does not fit here.`, `Write ${issue.message}.`);
  }
}

function checkNames({ settings, teams, workspaces }: ConfigFile, fault: Report, warn: Report): void {
  const seen = new Map<string, string>();
  for (const name of Object.keys(teams)) {
    const twin = seen.get(name.toLowerCase());
    if (!TEAM_NAME.test(name)) fault(['teams', name], 'this cannot be the name of a team.', TEAM_NAME_HINT);
    if (twin) {
      fault(['teams', name], `this team is there twice, also as ${twin}.`, 'Names match in any case: rename one.');
    }
    seen.set(name.toLowerCase(), name);
  }
  if (settings.workspace && !currentWorkspace({ settings, workspaces })) {
    const hint = didYouMean(settings.workspace, Object.keys(workspaces)) ?? 'Choose one with `iris workspace use`.';
    warn(['settings', 'workspace'], 'there is no such workspace, so all teams are listed.', hint);
  }
  for (const [name, workspace] of Object.entries(workspaces)) {
    for (const member of workspace.teams.filter((team) => !seen.has(team.toLowerCase()))) {
      const hint = didYouMean(member, seen.values()) ?? 'Add the team, or take it off this list.';
      warn(['workspaces', name, 'teams'], `there is no team ${member}.`, hint);
    }
  }
}

/** What is valid, but would not do what it seems to. */
function checkEffects({ dashboard, hooks, settings }: ConfigFile, warn: Report): void {
  const fault = dashboard.enabled ? dashboardFault(dashboard) : undefined;
  if (fault) warn(['dashboard', fault.key], fault.message, fault.hint);
  for (const [index, { event, onError }] of hooks.entries()) {
    if (onError === 'block' && !eventsNamed(event).includes('JobStarted')) {
      warn(['hooks', index, 'onError'], `a hook on ${event} only observes.`, 'Only one on JobStarted can block.');
    }
  }
  const path = ['settings', 'agent', 'completionAnalysis', 'alertMethods'];
  for (const method of settings.agent.completionAnalysis.alertMethods) {
    if (method !== 'dashboard' && method !== 'desktop') {
      warn(
        path,
        `there is no method ${clip(method, 40)}.`,
        'Use dashboard or desktop. For a chat service, add `webhooks`.',
      );
    }
  }
}

const reporter =
  (findings: Finding[], { lineOf }: ParsedYaml): Report =>
  (path, message, hint) =>
    findings.push({ line: lineOf(path), key: path.join('.'), message, hint });

export function checkConfig(text: string, variables: Variables): Checked {
  const parsed = parseYaml(text);
  const checked: Checked = { written: {}, faults: [...parsed.faults], warnings: [] };
  if (checked.faults.length > 0) return checked;
  const fault = reporter(checked.faults, parsed);
  const warn = reporter(checked.warnings, parsed);
  try {
    checked.written = plainValues(parsed.document) ?? {};
  } catch (error) {
    fault([], `its aliases cannot be expanded: ${messageOf(error)}.`, 'Write the values out, with fewer aliases.');
    return checked;
  }
  const prepared = prepare(checked.written, [], variables, fault, warn);
  if (checked.faults.length > 0) return checked;
  const result = configSchema.safeParse(prepared ?? {});
  for (const issue of result.error?.issues ?? []) reportIssue(issue, checked.written, fault);
  if (result.success) checkNames(result.data, fault, warn);
  if (result.success) checkEffects(result.data, warn);
  return checked.faults.length > 0 ? checked : { ...checked, values: result.data };
}
