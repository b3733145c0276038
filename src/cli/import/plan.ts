// Works out what an import adds to the config. An import never changes existing values, so it is safe to repeat.
import { dirname, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { isRecord } from '../../base/json.ts';
import { expandHome, isDirectory, type Paths, realPath } from '../../base/paths.ts';
import { agentNames } from '../../config/agent-names.ts';
import { TEAM_NAME } from '../../config/check.ts';
import type { ConfigEditor, NewValue } from '../../config/edit.ts';
import { escapeVariables } from '../../config/interpolate.ts';
import { loadUserConfig, readConfig } from '../../config/load.ts';
import { parseValueAt, valueAt } from '../../config/shape.ts';
import { uniqueTeamName } from '../../config/team-edits.ts';
import { realTeamPath, sameName } from '../../config/teams.ts';
import type { Config } from '../../config/types.ts';
import type { DraftSetting, DraftTeam, DraftWorkspace, SkippedField, Values } from './draft.ts';
import { findBypasses } from './permissions.ts';
import type { ConvertedSource, Source } from './sources.ts';

/**
 * A bypass is a setting that lets a team act without approval. `added`: the import adds it. `present`: the existing team
 * already has it. `dropped`: it is left out.
 */
type BypassState = 'added' | 'present' | 'dropped';

/** The outcome of importing one file. */
export interface SourceReport extends Source {
  /** The teams, workspaces, settings and hooks that the config already has. */
  present: string[];
  skipped: SkippedField[];
  /** The settings that let a team act without approval. */
  bypasses: { team: string; reason: string; state: BypassState }[];
  notes: string[];
}

export interface Additions {
  /** By dotted key. */
  settings: Values;
  teams: Record<string, Values>;
  /** For an existing workspace, this holds only its new members. */
  workspaces: Record<string, Values & { teams: string[] }>;
  hooks: Values[];
}

export interface ImportPlan {
  sources: SourceReport[];
  additions: Additions;
}

/** A team that is in the config, or that this import adds. */
interface KnownTeam {
  name: string;
  /** The real path of the team's directory. Undefined for a remote team. */
  path?: string;
  values: unknown;
}

/** Collects the additions from one source after another, comparing each with the config and with earlier additions. */
class ImportPlanner {
  readonly additions: Additions = { settings: {}, teams: {}, workspaces: {}, hooks: [] };
  readonly #config: Config;
  /** The config as it is written in the file, without defaults. */
  readonly #rawConfig: unknown;
  readonly #keepBypasses: boolean;
  /** Keyed by name in lower case. */
  readonly #teams = new Map<string, KnownTeam>();

  constructor(paths: Paths, keepBypasses: boolean) {
    this.#config = loadUserConfig(paths);
    this.#rawConfig = readConfig(paths).written;
    this.#keepBypasses = keepBypasses;
    for (const team of this.#config.teams) {
      const path = team.remote ? undefined : realTeamPath(team);
      this.#teams.set(team.name.toLowerCase(), { name: team.name, path, values: team });
    }
  }

  addSource({ tool, file, draft }: ConvertedSource): SourceReport {
    const report: SourceReport = {
      tool,
      file,
      present: [],
      skipped: [...draft.skipped],
      bypasses: [],
      notes: [...draft.notes],
    };
    // Maps each team's name in the source file to its name in Iris.
    const teamNames = new Map<string, string>();
    for (const team of draft.teams) {
      teamNames.set(team.name, this.#addTeam(team, [...teamNames.values()], report));
    }
    for (const workspace of draft.workspaces) this.#addWorkspace(workspace, teamNames, report);
    for (const setting of draft.settings) this.#addSetting(setting, report);
    for (const { values } of draft.hooks) this.#addHook(values, report);
    return report;
  }

  /** Returns the team's name in Iris. `claimedNames` are the names given to earlier teams of the same file. */
  #addTeam(team: DraftTeam, claimedNames: string[], report: SourceReport): string {
    const directory = resolve(dirname(report.file), expandHome(team.path));
    const realDirectory = realPath(directory);
    const name = this.#chooseTeamName(team.name, realDirectory, claimedNames);
    const existing = this.#teams.get(name.toLowerCase());

    const { bypasses, safeValues } = findBypasses(team.values);
    for (const reason of bypasses) {
      report.bypasses.push({ team: existing?.name ?? name, reason, state: this.#getBypassState(reason, existing) });
    }
    const values = this.#keepBypasses ? team.values : safeValues;

    if (existing) {
      report.present.push(existing.name);
      const differingKeys = findDifferingKeys(['teams', '*'], values, existing.values);
      if (differingKeys.length > 0) {
        const reason = `${existing.name} is already a team, and keeps its own ${differingKeys.join(', ')}.`;
        report.skipped.push({ key: team.key, reason });
      }
      return existing.name;
    }

    // The other tool bypassed approvals by default. The user never chose that, so it is not carried over.
    if (team.implicitBypass) report.bypasses.push({ team: name, reason: team.implicitBypass, state: 'dropped' });
    if (name !== team.name) {
      const cause = TEAM_NAME.test(team.name) ? 'another team has that name' : 'a team cannot have that name';
      report.notes.push(`${team.name} becomes ${name}, since ${cause}.`);
    }
    if (!isDirectory(directory)) report.notes.push(`The directory of ${name}, ${directory}, does not exist.`);
    this.#noteUnknownAgents(name, [values.agent, values.fallback], report);

    const startsWithTilde = /^~($|[\\/])/.test(team.path);
    this.additions.teams[name] = { path: startsWithTilde ? team.path : directory, ...values };
    this.#teams.set(name.toLowerCase(), {
      name,
      path: realDirectory,
      values: parseValueAt(['teams', '*'], { path: realDirectory, ...values }),
    });
    return name;
  }

  /** A known team with the same name and directory is the same team, so its name does not count as taken. */
  #chooseTeamName(preferredName: string, realDirectory: string, claimedNames: string[]): string {
    const isTaken = (name: string): boolean => {
      const other = this.#teams.get(name.toLowerCase());
      return other !== undefined && (other.path !== realDirectory || claimedNames.includes(other.name));
    };
    if (TEAM_NAME.test(preferredName) && !isTaken(preferredName)) return preferredName;
    return uniqueTeamName(preferredName, isTaken);
  }

  #getBypassState(bypass: string, existing: KnownTeam | undefined): BypassState {
    if (!existing) return this.#keepBypasses ? 'added' : 'dropped';
    return findBypasses(existing.values as Values).bypasses.includes(bypass) ? 'present' : 'dropped';
  }

  #noteUnknownAgents(owner: string, agents: (NewValue | undefined)[], report: SourceReport): void {
    for (const agent of agents.flat()) {
      if (typeof agent === 'string' && !agentNames(this.#config).includes(agent)) {
        report.notes.push(
          `Iris does not know the agent ${agent}, which ${owner} names. Add it under \`agents:\`, or choose another.`,
        );
      }
    }
  }

  /**
   * An existing workspace gains only newly imported teams, so that a member whom the user removed is not added back.
   */
  #addWorkspace(workspace: DraftWorkspace, teamNames: Map<string, string>, report: SourceReport): void {
    const { key, values } = workspace;
    const validName = TEAM_NAME.test(workspace.name) ? workspace.name : uniqueTeamName(workspace.name, () => false);
    const knownWorkspaces = { ...this.additions.workspaces, ...this.#config.workspaces };
    const match = Object.entries(knownWorkspaces).find(([other]) => sameName(other, validName));
    const name = match?.[0] ?? validName;
    const existing = match?.[1];
    const members = resolveMembers(workspace, teamNames, report);
    if (!existing) {
      this.additions.workspaces[name] = { ...values, teams: members };
      return;
    }

    const planned = Object.hasOwn(this.additions.workspaces, name) ? this.additions.workspaces[name] : undefined;
    const plannedMembers = planned?.teams ?? [];
    const currentMembers = [...existing.teams, ...plannedMembers];
    const missingMembers = members.filter((member) => !currentMembers.some((other) => sameName(other, member)));
    const newMembers = missingMembers.filter((member) => Object.hasOwn(this.additions.teams, member));
    if (newMembers.length > 0) {
      this.additions.workspaces[name] = { ...planned, teams: [...plannedMembers, ...newMembers] };
    } else {
      report.present.push(`@${name}`);
    }

    const differences = findDifferingKeys(['workspaces', '*'], values, existing);
    if (missingMembers.length > newMembers.length) differences.push('members');
    if (differences.length > 0) {
      report.skipped.push({ key, reason: `@${name} already exists, and keeps its own ${differences.join(', ')}.` });
    }
  }

  #addSetting({ key, name, value }: DraftSetting, report: SourceReport): void {
    const path = ['settings', ...name.split('.')];
    const planned = this.additions.settings[name];
    // Raw values are strings, so a written `0` or `false` counts as set.
    if (planned === undefined && !valueAt(this.#rawConfig, path)) {
      this.additions.settings[name] = value;
      if (name === 'defaultAgent') this.#noteNewDefaultAgent(String(value), report);
      return;
    }
    const currentValue = planned === undefined ? valueAt(this.#config, path) : parseValueAt(path, planned);
    if (currentValue === parseValueAt(path, value)) {
      report.present.push(`settings.${name}`);
    } else {
      report.skipped.push({ key, reason: `settings.${name} is already set, and stays as it is.` });
    }
  }

  #noteNewDefaultAgent(agent: string, report: SourceReport): void {
    this.#noteUnknownAgents(report.tool, [agent], report);
    const affectedTeams = this.#config.teams
      .filter((team) => team.agent !== agent && !valueAt(this.#rawConfig, ['teams', team.name, 'agent']))
      .map(({ name }) => name);
    if (affectedTeams.length > 0) {
      report.notes.push(`These teams name no agent, and so change to ${agent}: ${affectedTeams.join(', ')}.`);
    }
  }

  #addHook(values: Values, report: SourceReport): void {
    const parseHook = (hook: Values): unknown => parseValueAt(['hooks', 0], hook);
    const isSameHook = (other: unknown): boolean =>
      ['event', 'command'].every((key) => isDeepStrictEqual(valueAt(other, [key]), valueAt(parseHook(values), [key])));
    const knownHooks = [...this.#config.hooks, ...this.additions.hooks.map(parseHook)];
    if (knownHooks.some(isSameHook)) {
      report.present.push(`the ${values.event} hook`);
    } else {
      this.additions.hooks.push(values);
      const command = [values.command].flat().join(' ');
      report.notes.push(`A hook's command runs with your permissions, without asking: ${command}`);
    }
  }
}

/** Returns the names in Iris of a workspace's members, and reports each member that is not a team. */
function resolveMembers(
  { key, members }: DraftWorkspace,
  teamNames: Map<string, string>,
  report: SourceReport,
): string[] {
  const names: string[] = [];
  for (const member of new Set(members)) {
    const name = teamNames.get(member);
    if (name === undefined) {
      report.skipped.push({ key, reason: `Its member ${member} is not a team in this file.` });
    } else {
      names.push(name);
    }
  }
  return names;
}

/** Returns the keys of `values` that, once parsed as the config entry at `path`, differ from those of `existing`. */
function findDifferingKeys(path: string[], values: Values, existing: unknown): string[] {
  return Object.entries(values)
    .filter(([key, value]) => !isDeepStrictEqual(parseValueAt([...path, key], value), valueAt(existing, [key])))
    .map(([key]) => key);
}

export function planImport(paths: Paths, sources: ConvertedSource[], keepBypasses: boolean): ImportPlan {
  const planner = new ImportPlanner(paths, keepBypasses);
  const reports = sources.map((source) => planner.addSource(source));
  return { sources: reports, additions: planner.additions };
}

/** The other tools do not expand `${VAR}`, so such text is escaped to keep Iris from expanding it. */
function escapeAllVariables(value: NewValue): NewValue {
  if (Array.isArray(value)) return value.map(escapeAllVariables);
  if (!isRecord(value)) return escapeVariables(value);
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, escapeAllVariables(field)]));
}

export function writeAdditions(editor: ConfigEditor, { settings, teams, workspaces, hooks }: Additions): void {
  for (const [key, value] of Object.entries(settings)) {
    editor.set(['settings', ...key.split('.')], escapeAllVariables(value));
  }
  for (const [name, values] of Object.entries(teams)) editor.set(['teams', name], escapeAllVariables(values));
  for (const [name, values] of Object.entries(workspaces)) {
    if (editor.keys(['workspaces']).includes(name)) {
      editor.addItems(['workspaces', name, 'teams'], values.teams);
    } else {
      editor.set(['workspaces', name], escapeAllVariables(values));
    }
  }
  editor.addItems(['hooks'], hooks.map(escapeAllVariables));
}
