// Converts agent-dispatch's agents.yaml. Its durations are in seconds, and 0 means "the default" or "no limit".
import { type Draft, type Field, isOff, TEAM_SKIP_REASONS, toConfigValues } from './draft.ts';

const dropZero = (text: string): string | undefined => (Number(text) === 0 ? undefined : text);
/** Appends the unit to a bare number of seconds. */
const toDuration = (text: string): string | undefined => dropZero(text)?.replace(/^\d+(\.\d+)?$/, '$&s');
const toPermissionMode = (mode: string): string => ({ bypassPermissions: 'bypass', dontAsk: 'default' })[mode] ?? mode;

/**
 * The file's defaults are copied into each imported team, so that they do not affect the teams that Iris already has.
 */
function convertAgent(name: string, agent: Field, settings: Field, draft: Draft): undefined {
  const path = agent.at('directory').text();
  if (!path) return agent.skip(TEAM_SKIP_REASONS.noPath);
  const getOrDefault = (key: string): Field => agent.at(key).or(settings.at(`default_${key}`));
  const mode = getOrDefault('permission_mode');
  const disallowedTools = getOrDefault('disallowed_tools');
  const values = toConfigValues('teams', {
    description: agent.at('description'),
    model: agent.at('model'),
    tags: agent.at('capabilities'),
    jobTimeout: agent.at('timeout').map(toDuration).or(settings.at('default_timeout').map(toDuration)),
    maxBudgetUsd: getOrDefault('max_budget_usd').map(dropZero),
    permissionMode: mode.map(toPermissionMode),
    allowedTools: getOrDefault('allowed_tools'),
    disallowedTools,
  });
  const wasSkipped = (field: Field): boolean => draft.skipped.some(({ key }) => key === field.key);
  if (wasSkipped(mode) || wasSkipped(disallowedTools)) {
    return agent.skip(TEAM_SKIP_REASONS.unreadablePermissions);
  }
  agent.at('risky_capabilities').skip('Labels enforce nothing. Put rules under approvalPolicy.requireApproval.');
  draft.teams.push({ key: agent.key, name, path, values: { agent: 'claude', ...values } });
}

function convertGroup(name: string, group: Field, draft: Draft): void {
  const members = group
    .at('members')
    .items()
    .flatMap((member) => {
      member.at('use_for').skip("A member has no text of its own. Put it in the team's description.");
      const nameField = typeof member.value === 'string' ? member : member.at('agent');
      return nameField.text() ?? [];
    });
  const values = toConfigValues('workspaces', {
    description: group.at('description'),
    context: group.at('shared_context'),
  });
  draft.workspaces.push({ key: group.key, name, values, members });
}

export function convertAgentDispatch(root: Field, draft: Draft): void {
  const settings = root.at('settings');
  for (const [name, agent] of root.at('agents').entries()) convertAgent(name, agent, settings, draft);
  for (const [name, group] of root.at('groups').entries()) convertGroup(name, group, draft);
  draft.addSetting('maxDepth', settings.at('max_dispatch_depth'));
  draft.addSetting('maxProcesses', settings.at('max_concurrency'));
  const cache = settings.at('cache');
  draft.addSetting('cache.ttl', cache.at('ttl').map(toDuration));
  draft.addSetting('cache.maxEntries', cache.at('max_size'));
  if (!isOff(cache.at('enabled'))) {
    cache.at('enabled').skip('Iris caches only a message that is sent with `cache` and `session: "new"`.');
  }
}
