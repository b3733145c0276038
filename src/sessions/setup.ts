import type { Driver, Setup } from '../agents/agent.ts';
import { agentEntry } from '../agents/catalog.ts';
import { AgentProgram } from '../agents/launcher.ts';
import { DRIVERS } from '../agents/registry.ts';
import type { Config } from '../config/load.ts';
import type { Team } from '../config/teams.ts';
import type { Hosts } from '../hosts/hosts.ts';
import { type Policy, policyOf } from '../policy/policy.ts';
import { READING_TOOLS } from '../policy/read-only.ts';
import type { Session } from '../store/sessions.ts';

/** Everything needed to start a session's process. */
export interface Plan {
  session: Pick<Session, 'id' | 'from' | 'to'>;
  team: Team;
  policy: Policy;
  driver: Driver;
  program: AgentProgram;
  setup: Setup;
  /** What it was made from. */
  config: Config;
  terms: Terms;
}

function systemPrompt(from: string, team: Team): string {
  const role =
    `You are this project's agent. Your messages come from "${from}", through Iris. ` +
    'The sender cannot see your files or your steps, only your final message, so put the whole answer there.';
  return [!team.onlyServers && role, team.appendSystemPrompt].filter(Boolean).join('\n\n');
}

export function agentFor(
  hosts: Hosts,
  config: Config,
  team: Team,
  agent = team.agent,
): Pick<Plan, 'driver' | 'program'> {
  const entry = agentEntry(config, agent, !!team.remote);
  return { driver: DRIVERS[entry.protocol], program: new AgentProgram(hosts.of(team), entry, team) };
}

/** What one job needs that its team's config does not say. */
export interface Terms {
  agent?: string;
  model?: string;
  readOnlyFor?: string;
  /** It, or a job above it, has a budget. */
  metered?: boolean;
}

/** Whether these terms would give this plan again. */
export function isPlanFor({ team, setup, terms: made }: Plan, { agent = team.agent, ...terms }: Terms): boolean {
  return (
    agent === setup.agent &&
    terms.model === made.model &&
    terms.readOnlyFor === made.readOnlyFor &&
    !terms.metered === !made.metered
  );
}

/** Throws when the agent cannot be held to the team's policy. */
export function planFor(hosts: Hosts, config: Config, team: Team, session: Plan['session'], terms: Terms): Plan {
  const { agent = team.agent } = terms;
  const { driver, program } = agentFor(hosts, config, team, agent);
  const policy = policyOf(team, terms.readOnlyFor);
  const reads = (rule: string): boolean => READING_TOOLS.includes(rule.split('(')[0] ?? '');
  const setup: Setup = {
    agent,
    command: program.command,
    route: team.remote
      ? JSON.stringify([
          team.remote,
          { ...team.remoteOptions, passphrase: '' },
          team.enableReverseMcp,
          team.reverseMcpPort,
        ])
      : '',
    // One vendor's models mean nothing to another's agent.
    model: terms.model ?? (agent === team.agent ? team.model : undefined),
    systemPrompt: systemPrompt(session.from, team),
    permissionMode: (!policy.readOnlyFor && team.permissionMode) || 'default',
    allowedTools: policy.readOnlyFor ? team.allowedTools.filter(reads) : team.allowedTools,
    // The agent applies a rule about reading to its searches and shell commands too, which Iris cannot.
    disallowedTools: [...team.disallowedTools, ...team.approvalPolicy.deny.filter((rule) => rule.startsWith('Read('))],
    restrictions: [...team.disallowedTools, ...team.approvalPolicy.deny, ...team.approvalPolicy.requireApproval],
    readOnly: policy.readOnlyFor !== undefined,
    metered: terms.metered === true || !!team.maxBudgetUsd,
    onlyServers: team.onlyServers,
  };
  driver.check(setup, program);
  return { session, team, policy, driver, program, setup, config, terms };
}
