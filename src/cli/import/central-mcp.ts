// Converts central-mcp's registry.yaml.
import { type Draft, type Field, isOff, TEAM_SKIP_REASONS, toAgentName, toConfigValues, type Values } from './draft.ts';

const PERMISSIONS_BY_MODE = new Map<string, Values>([
  ['bypass', { permissionMode: 'bypass' }],
  ['auto', { permissionMode: 'auto' }],
  ['restricted', { grantPermission: 'no' }],
]);

const IMPLICIT_BYPASS = 'It names no mode, which central-mcp treats as bypass. In Iris it asks for approval.';

/** Older registries have `bypass: true` or `false` in place of a mode. */
function readLegacyMode(bypass: Field): Field {
  return bypass.map((text) => {
    if (isOff(bypass)) return 'restricted';
    return /^(true|yes|on|1)$/i.test(text) ? 'bypass' : text;
  });
}

/** Returns undefined if the project sets no mode, and an empty string if its mode is not text. */
function readMode(project: Field): string | undefined {
  const legacyMode = readLegacyMode(project.at('bypass'));
  const mode = project.at('permission_mode').or(legacyMode);
  return mode.isSet ? (mode.text()?.toLowerCase() ?? '') : undefined;
}

function convertProject(project: Field, draft: Draft): undefined {
  const name = project.at('name').text();
  const path = project.at('path').text();
  const mode = readMode(project);
  if (!name) return project.skip('It has no name.');
  if (!path) return project.skip(TEAM_SKIP_REASONS.noPath);
  const permissions = mode === undefined ? {} : PERMISSIONS_BY_MODE.get(mode);
  if (!permissions) return project.skip(TEAM_SKIP_REASONS.unreadablePermissions);
  const values = toConfigValues('teams', {
    agent: toAgentName(project.at('agent')),
    description: project.at('description'),
    tags: project.at('tags'),
    fallback: project.at('fallback'),
    language: project.at('language'),
    session: project.at('session_id'),
  });
  const implicitBypass = mode === undefined ? IMPLICIT_BYPASS : undefined;
  draft.teams.push({
    key: project.key,
    name,
    path,
    values: { agent: 'claude', ...values, ...permissions },
    implicitBypass,
  });
}

export function convertCentralMcp(root: Field, draft: Draft): void {
  for (const project of root.at('projects').items()) convertProject(project, draft);
  for (const [name, workspace] of root.at('workspaces').entries()) {
    const members = workspace.items().flatMap((member) => member.text() ?? []);
    draft.workspaces.push({ key: workspace.key, name, values: {}, members });
  }
}
