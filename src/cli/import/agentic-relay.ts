// Converts agentic-relay's config.json. That tool has no projects: its agents run wherever it is started.
import { type Draft, type Field, isOff, toAgentName, toConfigValues } from './draft.ts';

function convertHook(hook: Field, draft: Draft): undefined {
  if (isOff(hook.at('enabled'))) return hook.skip('It is switched off.');
  if (hook.at('event').text() !== 'ContextThreshold') return hook.skip('Iris has no such event.');
  const values = toConfigValues('hooks', {
    event: hook.at('event'),
    command: hook.at('command'),
    timeout: hook.at('timeoutMs'),
    onError: hook.at('onError'),
  });
  if (values.command) {
    draft.hooks.push({ key: hook.key, values });
  } else {
    hook.skip('It has no command.');
  }
}

export function convertAgenticRelay(root: Field, draft: Draft): void {
  draft.addSetting('defaultAgent', toAgentName(root.at('defaultBackend')));
  for (const [, server] of root.at('mcpServers').entries()) {
    server.skip("MCP servers stay in each agent's own settings. `iris servers add` puts one there.");
  }
  for (const hook of root.at('hooks').at('hooks').items()) convertHook(hook, draft);
  const monitor = root.at('contextMonitor');
  draft.addSetting('contextThreshold', monitor.at('thresholdPercent'));
  if (isOff(monitor.at('enabled'))) monitor.at('enabled').skip('Replies always carry contextPercent.');
  monitor.at('notifyMethod').skip('Context use is reported in replies, as contextPercent.');
  draft.notes.push(
    'agentic-relay has no projects, so no teams are imported from it. Find yours with `iris discover <dir>`.',
  );
}
