// agent-dispatch's agents.yaml. Its times are seconds, and 0 means "the default" or "no limit".
import { type Draft, type Field, isOff, NOT_A_TEAM, valuesFor } from './draft.ts';

const nonZero = (text: string): string | undefined => (Number(text) === 0 ? undefined : text);
const seconds = (text: string): string | undefined => nonZero(text)?.replace(/^\d+(\.\d+)?$/, '$&s');

/** Its defaults are written into each team, so that they reach no team that was in Iris before. */
function convertAgent(name: string, agent: Field, settings: Field, draft: Draft): undefined {
  const path = agent.at('directory').text();
  if (!path) return agent.skip(NOT_A_TEAM.noPath);
  const inherited = (key: string): Field => agent.at(key).or(settings.at(`default_${key}`));
  const mode = inherited('permission_mode');
  const denied = inherited('disallowed_tools');
  const values = valuesFor('teams', {
    description: agent.at('description'),
    model: agent.at('model'),
    tags: agent.at('capabilities'),
    jobTimeout: agent.at('timeout').map(seconds).or(settings.at('default_timeout').map(seconds)),
    maxBudgetUsd: inherited('max_budget_usd').map(nonZero),
    permissionMode: mode.map((text) => ({ bypassPermissions: 'bypass', dontAsk: 'default' })[text] ?? text),
    allowedTools: inherited('allowed_tools'),
    disallowedTools: denied,
  });
  const isLost = (field: Field): boolean => draft.skipped.some(({ key }) => key === field.key);
  if (isLost(mode) || isLost(denied)) return agent.skip(NOT_A_TEAM.unreadable);
  agent.at('risky_capabilities').skip('Labels enforce nothing. Put rules under approvalPolicy.requireApproval.');
  draft.teams.push({ key: agent.key, name, path, values: { agent: 'claude', ...values } });
}

function convertGroup(name: string, group: Field, draft: Draft): void {
  const members = group
    .at('members')
    .items()
    .flatMap((member) => {
      member.at('use_for').skip("A member has no text of its own. Put it in the team's description.");
      return (typeof member.value === 'string' ? member : member.at('agent')).text() ?? [];
    });
  const values = valuesFor('workspaces', { description: group.at('description'), context: group.at('shared_context') });
  draft.workspaces.push({ key: group.key, name, values, members });
}

export function convertAgentDispatch(root: Field, draft: Draft): void {
  const settings = root.at('settings');
  for (const [name, agent] of root.at('agents').entries()) convertAgent(name, agent, settings, draft);
  for (const [name, group] of root.at('groups').entries()) convertGroup(name, group, draft);
  draft.setting('maxDepth', settings.at('max_dispatch_depth'));
  draft.setting('maxProcesses', settings.at('max_concurrency'));
  const cache = settings.at('cache');
  draft.setting('cache.ttl', cache.at('ttl').map(seconds));
  draft.setting('cache.maxEntries', cache.at('max_size'));
  if (!isOff(cache.at('enabled'))) {
    cache.at('enabled').skip('Iris caches only a message that is sent with `cache` and `session: "new"`.');
  }
}
