import type { AgentSetup, Driver } from '../agents/agent.ts';
import { agentEntry } from '../agents/catalog.ts';
import { AgentProgram } from '../agents/program.ts';
import type { Config, Team } from '../config/types.ts';
import type { Workdir } from '../config/workdir.ts';
import { workdirOf } from '../config/workdir.ts';
import type { Hosts } from '../hosts/hosts.ts';
import { isReadOnly, type Policy, policyOf } from '../policy/policy.ts';
import { READING_TOOLS } from '../policy/read-only.ts';
import type { JobScope } from '../store/job.ts';
import type { Session } from '../store/sessions.ts';
import { driverFor } from '../vendors/drivers.ts';

/** Everything needed to start a session's process. */
export interface Plan {
  session: Pick<Session, 'id' | 'from' | 'to'>;
  team: Team;
  workdir: Workdir;
  policy: Policy;
  driver: Driver;
  program: AgentProgram;
  setup: AgentSetup;
  /** What it was made from. */
  config: Config;
  options: RunOptions;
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
  workdir: Workdir,
  agent = team.agent,
): Pick<Plan, 'driver' | 'program'> {
  const entry = agentEntry(config, agent, !!team.remote);
  return { driver: driverFor(entry), program: new AgentProgram(hosts.of(team), entry, team, workdir) };
}

/** What one job needs that its team's config does not say. */
export interface RunOptions {
  agent?: string;
  model?: string;
  /** Inherited from the job that sent this one. */
  scope?: JobScope;
  /** It, or a job above it, has a budget. */
  metered?: boolean;
}

/** Whether these terms would give this plan again. */
export function isPlanFor({ team, setup, options: made }: Plan, { agent = team.agent, ...terms }: RunOptions): boolean {
  return (
    agent === setup.agent &&
    terms.model === made.model &&
    JSON.stringify(terms.scope ?? {}) === JSON.stringify(made.scope ?? {}) &&
    !terms.metered === !made.metered
  );
}

/** Throws when the agent cannot be held to the team's policy. */
export function planFor(hosts: Hosts, config: Config, team: Team, session: Plan['session'], terms: RunOptions): Plan {
  const { agent = team.agent } = terms;
  const workdir = workdirOf(team);
  const { driver, program } = agentFor(hosts, config, team, workdir, agent);
  const policy = policyOf(team, workdir, terms.scope);
  const readOnly = isReadOnly(policy);
  const reads = (rule: string): boolean => READING_TOOLS.includes(rule.split('(')[0] ?? '');
  const setup: AgentSetup = {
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
    permissionMode: (!readOnly && team.permissionMode) || 'default',
    allowedTools: readOnly ? team.allowedTools.filter(reads) : team.allowedTools,
    // The agent applies a rule about reading to its searches and shell commands too, which Iris cannot.
    disallowedTools: [...team.disallowedTools, ...team.approvalPolicy.deny.filter((rule) => rule.startsWith('Read('))],
    restrictions: [...team.disallowedTools, ...team.approvalPolicy.deny, ...team.approvalPolicy.requireApproval],
    readOnly,
    metered: terms.metered === true || !!team.maxBudgetUsd,
    onlyServers: team.onlyServers,
  };
  driver.check(setup, program);
  return { session, team, workdir, policy, driver, program, setup, config, options: terms };
}
