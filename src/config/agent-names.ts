// The names of agents, which may be written in any letter case.
import { didYouMean } from '../base/did-you-mean.ts';
import { isVendor, VENDOR_NAMES } from '../vendors/vendor.ts';
import type { ConfigFile } from './schema.ts';
import type { KeyPath } from './shape.ts';

type AgentsSection = Pick<ConfigFile, 'agents'>;

export const agentNames = ({ agents }: AgentsSection): string[] => [
  ...new Set([...VENDOR_NAMES, ...Object.keys(agents)]),
];

/** Returns an agent's name as Iris spells it. An unknown name is returned unchanged. */
export function canonicalAgentName(config: AgentsSection, typed: string): string {
  const names = agentNames(config);
  if (names.includes(typed)) return typed;
  return names.find((name) => name.toLowerCase() === typed.toLowerCase()) ?? typed;
}

export function unknownAgentHint(config: AgentsSection, typed: string): string {
  const names = agentNames(config);
  return didYouMean(typed, names) ?? `Use one of ${names.join(', ')}, or add it under \`agents:\`.`;
}

/** Corrects the case of each agent's name in `values`, and calls `onUnknown` for a name that no agent has. */
export function normalizeAgentNames(values: ConfigFile, onUnknown: (path: KeyPath, name: string) => void): void {
  const { agents, settings, teams } = values;
  for (const [name, entry] of Object.entries(agents)) {
    // An entry with a command of its own is a new agent, whatever its name. One without adjusts a built-in agent.
    const lowerCase = name.toLowerCase();
    if (entry.command || !isVendor(lowerCase) || lowerCase in agents) continue;
    agents[lowerCase] = entry;
    delete agents[name];
  }
  const resolve = (path: KeyPath, typed: string): string => {
    const name = canonicalAgentName(values, typed);
    if (!agentNames(values).includes(name)) onUnknown(path, name);
    return name;
  };
  settings.defaultAgent = resolve(['settings', 'defaultAgent'], settings.defaultAgent);
  settings.agent.backend &&= resolve(['settings', 'agent', 'backend'], settings.agent.backend);
  for (const [name, team] of Object.entries(teams)) {
    team.agent &&= resolve(['teams', name, 'agent'], team.agent);
    team.fallback = team.fallback.map((agent) => resolve(['teams', name, 'fallback'], agent));
  }
}
