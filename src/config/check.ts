// Validates the text of a config and returns its values, with a line number for every problem and warning.
import type * as z from 'zod';
import { didYouMean } from '../base/did-you-mean.ts';
import { parseDuration } from '../base/duration.ts';
import { messageOf } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import { clip } from '../base/text.ts';
import { normalizeAgentNames, unknownAgentHint } from './agent-names.ts';
import { findDashboardProblem } from './dashboard.ts';
import { type Finding, type ParsedYaml, parseYaml, toPlainValues } from './document.ts';
import { expandEventName } from './events.ts';
import { interpolate, type Variables } from './interpolate.ts';
import { findRestrictions, formatSetting, isRestrictingName, type Restriction } from './restrictions.ts';
import { type ConfigFile, configSchema, RETIRED_KEYS } from './schema.ts';
import { type KeyPath, matchesKey, shapeAt, valueAt } from './shape.ts';
import { currentWorkspace } from './teams.ts';

export interface CheckResult {
  /** Absent when the config is invalid. */
  values?: ConfigFile;
  /** The values as written in the file, with `${VAR}` not expanded. */
  written: unknown;
  /** The problems that make the config invalid. */
  faults: Finding[];
  warnings: Finding[];
  /** The keys that look like restrictions, but are not read. */
  ignoredRestrictions: (Restriction & { line: number })[];
}

type ReportProblem = (path: KeyPath, message: string, hint: string) => void;

interface Reporter {
  error: ReportProblem;
  warn: ReportProblem;
  /** Records and returns the restrictions in a key that Iris does not read as a setting. */
  ignoredRestrictions(path: KeyPath, value: unknown): Restriction[];
}

export const TEAM_NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N} ._@+-]{0,99}$/u;
export const TEAM_NAME_HINT = 'Start it with a letter or digit, and use letters, digits, "-", "_" and ".".';

/** A bare number this many times below its key's default was probably not meant as milliseconds. */
const SUSPICIOUS_RATIO = 150;

/** Warns of a time such as `requestTimeout: 600`, since most other tools count in seconds. */
function checkTimeUnit(text: string, path: KeyPath, report: Reporter): void {
  if (!/^[\d.]+$/.test(text) || shapeAt(path)?.kind !== 'time') return;
  // A team's times have their defaults under `settings`.
  const { defaultValue } = shapeAt(path[0] === 'teams' ? ['settings', ...path.slice(2)] : path) ?? {};
  const defaultMs = parseDuration(String(defaultValue)) ?? 0;
  const ms = Number(text);
  if (ms > 0 && ms < Math.max(1000, defaultMs / SUSPICIOUS_RATIO)) {
    const message = `a time with no unit is in milliseconds, so this is ${ms / 1000}s.`;
    report.warn(path, message, `Write ${text}s if you mean seconds, or else ${text}ms.`);
  }
}

function reportUnknownKey(path: KeyPath, value: unknown, knownKeys: string[], report: Reporter): void {
  const restrictions = report.ignoredRestrictions(path, value);
  for (const restriction of restrictions) {
    const hint = `Write it as ${formatSetting(restriction)} under a team, or remove it. A team that it is meant for takes no jobs without it.`;
    report.warn(restriction.path, 'unknown key, which looks like a restriction.', hint);
  }
  if (restrictions.length > 0) return;
  const hint = didYouMean(String(path.at(-1)), knownKeys) ?? 'See `iris config schema`.';
  report.warn(path, 'unknown key, which is ignored.', hint);
}

/** Prepares a value for the schema: expands variables, and drops unknown keys and empty values. */
function normalize(value: unknown, path: KeyPath, variables: Variables, report: Reporter): unknown {
  if (typeof value === 'string') {
    const expanded = interpolate(value, variables);
    for (const name of expanded.unset) {
      const hint = `Set it in the environment or in $IRIS_HOME/.env, or give a default: \${${name}:-value}.`;
      report.error(path, `the variable ${name} is not set.`, hint);
    }
    checkTimeUnit(expanded.value, path, report);
    return expanded.value === '' ? undefined : expanded.value;
  }
  if (Array.isArray(value)) {
    return value
      .map((item, index) => normalize(item, [...path, index], variables, report))
      .filter((item) => item !== undefined);
  }
  if (!isRecord(value)) return value ?? undefined;

  const knownKeys = shapeAt(path)?.keys;
  const fields: [string, unknown][] = [];
  for (const [key, field] of Object.entries(value)) {
    const fieldPath = [...path, key];
    if (knownKeys && !Object.hasOwn(knownKeys, key)) {
      reportUnknownKey(fieldPath, field, Object.keys(knownKeys), report);
      continue;
    }
    if (matchesKey('teams.*.env', path) && isRestrictingName(key)) report.ignoredRestrictions(fieldPath, field);
    if (RETIRED_KEYS.some((pattern) => matchesKey(pattern, fieldPath))) {
      report.warn(fieldPath, 'accepted, but it has no effect.', 'You can remove it.');
    }
    fields.push([key, normalize(field, fieldPath, variables, report)]);
  }
  return Object.fromEntries(fields);
}

function reportSchemaIssue(issue: z.core.$ZodIssue, written: unknown, report: Reporter): void {
  const path = issue.path as KeyPath;
  // Show the value as it was written, because the interpolated value may be a secret.
  const value = valueAt(written, path) ?? undefined;
  if (path[0] === 'teams' && path.length === 2 && !isRecord(value)) {
    report.error(
      path,
      'this team has no path.',
      "Add `path: <the project's directory>` on a line beneath it, indented.",
    );
  } else if (value === undefined) {
    report.error(path, 'this key is required.', `Add \`${path.at(-1)}: ...\`.`);
  } else {
    report.error(path, `${clip(JSON.stringify(value), 60)} is not valid here.`, `Write ${issue.message}.`);
  }
}

/** Checks the names of teams, and the references to teams and workspaces. */
function checkNames({ settings, teams, workspaces }: ConfigFile, report: Reporter): void {
  const namesByLowerCase = new Map<string, string>();
  for (const name of Object.keys(teams)) {
    const duplicate = namesByLowerCase.get(name.toLowerCase());
    if (!TEAM_NAME.test(name)) report.error(['teams', name], 'this cannot be the name of a team.', TEAM_NAME_HINT);
    if (duplicate) {
      const hint = 'Team names are case-insensitive, so rename one of them.';
      report.error(['teams', name], `this team is there twice, also as ${duplicate}.`, hint);
    }
    namesByLowerCase.set(name.toLowerCase(), name);
  }
  if (settings.workspace && !currentWorkspace({ settings, workspaces })) {
    const hint = didYouMean(settings.workspace, Object.keys(workspaces)) ?? 'Choose one with `iris workspace use`.';
    report.warn(['settings', 'workspace'], 'there is no such workspace, so all teams are listed.', hint);
  }
  for (const [name, workspace] of Object.entries(workspaces)) {
    for (const member of workspace.teams.filter((team) => !namesByLowerCase.has(team.toLowerCase()))) {
      const hint = didYouMean(member, namesByLowerCase.values()) ?? 'Add the team, or remove it from this list.';
      report.warn(['workspaces', name, 'teams'], `there is no team ${member}.`, hint);
    }
  }
}

/** Warns of settings that are valid but would not do what they appear to. */
function checkIneffectiveSettings({ dashboard, hooks, settings, teams }: ConfigFile, report: Reporter): void {
  const problem = dashboard.enabled ? findDashboardProblem(dashboard) : undefined;
  if (problem) report.warn(['dashboard', problem.key], problem.message, problem.hint);
  for (const [index, { event, onError }] of hooks.entries()) {
    if (onError === 'block' && !expandEventName(event).includes('JobStarted')) {
      const hint = 'Only a hook on JobStarted can block.';
      report.warn(['hooks', index, 'onError'], `a hook on ${event} only observes.`, hint);
    }
  }
  for (const [name, { remoteOptions }] of Object.entries(teams)) {
    if (remoteOptions.serverAliveCountMax !== 0) continue;
    const message = 'heartbeats cannot be turned off, so 3 is used in place of 0.';
    const hint = 'To put up with a longer silence, give a higher number.';
    report.warn(['teams', name, 'remoteOptions', 'serverAliveCountMax'], message, hint);
  }
  const path = ['settings', 'agent', 'completionAnalysis', 'alertMethods'];
  for (const method of settings.agent.completionAnalysis.alertMethods) {
    if (method !== 'dashboard' && method !== 'desktop') {
      const hint = 'Use dashboard or desktop. For a chat service, add `webhooks`.';
      report.warn(path, `there is no method ${clip(method, 40)}.`, hint);
    }
  }
}

/** Returns a function that appends to `findings`, looking up each key's line. */
function reportInto(findings: Finding[], { lineOf }: ParsedYaml): ReportProblem {
  return (path, message, hint) => {
    findings.push({ line: lineOf(path), key: path.join('.'), message, hint });
  };
}

export function checkConfig(text: string, variables: Variables): CheckResult {
  const parsed = parseYaml(text);
  const checked: CheckResult = { written: {}, faults: [...parsed.problems], warnings: [], ignoredRestrictions: [] };
  if (checked.faults.length > 0) return checked;

  const report: Reporter = {
    error: reportInto(checked.faults, parsed),
    warn: reportInto(checked.warnings, parsed),
    ignoredRestrictions(path, value) {
      // Outside `teams`, an anchored section is a template, which applies where an alias names it.
      const restrictions = findRestrictions(path, value).filter(
        (found) => path[0] === 'teams' || !parsed.isAnchored(found.path),
      );
      for (const restriction of restrictions) {
        checked.ignoredRestrictions.push({ ...restriction, line: parsed.lineOf(restriction.path) });
      }
      return restrictions;
    },
  };
  try {
    checked.written = toPlainValues(parsed.document) ?? {};
  } catch (error) {
    const hint = 'Write the values out, with fewer aliases.';
    report.error([], `its aliases cannot be expanded: ${messageOf(error)}.`, hint);
    return checked;
  }
  const normalized = normalize(checked.written, [], variables, report);
  if (checked.faults.length > 0) return checked;

  const result = configSchema.safeParse(normalized ?? {});
  for (const issue of result.error?.issues ?? []) reportSchemaIssue(issue, checked.written, report);
  if (result.success) {
    normalizeAgentNames(result.data, (path, name) => {
      report.warn(path, `there is no agent ${clip(name, 40)}.`, unknownAgentHint(result.data, name));
    });
    checkNames(result.data, report);
    checkIneffectiveSettings(result.data, report);
  }
  return checked.faults.length > 0 ? checked : { ...checked, values: result.data };
}
