// central-mcp's registry.yaml.
import { agentName, type Draft, type Field, isOff, NOT_A_TEAM, type Values, valuesFor } from './draft.ts';

const MODES = new Map<string, Values>([
  ['bypass', { permissionMode: 'bypass' }],
  ['auto', { permissionMode: 'auto' }],
  ['restricted', { grantPermission: 'no' }],
]);

const UNSTATED = 'It names no mode, which central-mcp takes as bypass. In Iris it asks.';

/** Older registries have `bypass: true` or `false` in place of a mode. */
function modeOf(project: Field): string | undefined {
  const old = project.at('bypass');
  const stated = old.map((text) => (isOff(old) ? 'restricted' : /^(true|yes|on|1)$/i.test(text) ? 'bypass' : text));
  const mode = project.at('permission_mode').or(stated);
  return mode.isSet ? (mode.text()?.toLowerCase() ?? '') : undefined;
}

function convertProject(project: Field, draft: Draft): undefined {
  const name = project.at('name').text();
  const path = project.at('path').text();
  const mode = modeOf(project);
  if (!name) return project.skip('It has no name.');
  if (!path) return project.skip(NOT_A_TEAM.noPath);
  const permissions = mode === undefined ? {} : MODES.get(mode);
  if (!permissions) return project.skip(NOT_A_TEAM.unreadable);
  const values = valuesFor('teams', {
    agent: agentName(project.at('agent')),
    description: project.at('description'),
    tags: project.at('tags'),
    fallback: project.at('fallback'),
    language: project.at('language'),
    session: project.at('session_id'),
  });
  const formerly = mode === undefined ? UNSTATED : undefined;
  draft.teams.push({ key: project.key, name, path, values: { agent: 'claude', ...values, ...permissions }, formerly });
}

export function convertCentralMcp(root: Field, draft: Draft): void {
  for (const project of root.at('projects').items()) convertProject(project, draft);
  for (const [name, workspace] of root.at('workspaces').entries()) {
    const members = workspace.items().flatMap((member) => member.text() ?? []);
    draft.workspaces.push({ key: workspace.key, name, values: {}, members });
  }
}
