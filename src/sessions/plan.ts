// Works out how to start a session's agent, from the config, the session and one job's options.
import type { AgentSetup, Driver } from '../agents/agent.ts';
import { agentEntry } from '../agents/catalog.ts';
import { AgentProgram } from '../agents/program.ts';
import { checkRestrictions } from '../config/ignored-restrictions.ts';
import type { Config, Team } from '../config/types.ts';
import { type Workdir, workdirOf } from '../config/workdir.ts';
import type { Hosts } from '../hosts/hosts.ts';
import { isReadOnly, type Policy, policyOf } from '../policy/policy.ts';
import { READING_TOOLS } from '../policy/read-only.ts';
import { adviceOnReading } from '../policy/reads/clearance.ts';
import type { JobScope } from '../store/job.ts';
import type { Session } from '../store/sessions.ts';
import { driverFor } from '../vendors/drivers.ts';

/** Everything needed to start a session's process. */
export interface Plan {
  session: Pick<Session, 'id' | 'from' | 'to'> & Partial<Pick<Session, 'workdir'>>;
  team: Team;
  workdir: Workdir;
  policy: Policy;
  driver: Driver;
  program: AgentProgram;
  setup: AgentSetup;
  /** The config and the options that the plan was made from. */
  config: Config;
  options: RunOptions;
}

function buildSystemPrompt(from: string, team: Team): string {
  const role =
    `You are this project's agent. Your messages come from "${from}", through Iris. ` +
    'The sender cannot see your files or your steps, only your final message, so put the whole answer there.';
  const parts = team.onlyServers ? [team.appendSystemPrompt] : [role, team.appendSystemPrompt];
  return parts.filter(Boolean).join('\n\n');
}

/** Returns the driver and the program of one of a team's agents. */
export function resolveAgent(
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
  /** The job, or one of its ancestors, has a budget. */
  metered?: boolean;
}

/** Whether `options` would produce this same plan, given the same config. */
export function matchesOptions(plan: Plan, options: RunOptions): boolean {
  const { agent = plan.team.agent } = options;
  return (
    agent === plan.setup.agent &&
    options.model === plan.options.model &&
    JSON.stringify(options.scope ?? {}) === JSON.stringify(plan.options.scope ?? {}) &&
    Boolean(options.metered) === Boolean(plan.options.metered)
  );
}

/** Whether a rule, such as `Read(src/**)`, is about a tool that only reads. */
function isReadingRule(rule: string): boolean {
  const [tool = ''] = rule.split('(');
  return READING_TOOLS.includes(tool);
}

/** A string that changes when the connection to a remote team's machine does. Empty for a local team. */
function routeKey(team: Team): string {
  if (!team.remote) return '';
  const optionsWithoutSecret = { ...team.remoteOptions, passphrase: '' };
  return JSON.stringify([team.remote, optionsWithoutSecret, team.enableReverseMcp, team.reverseMcpPort]);
}

/** Throws when the team's policy cannot be enforced on the agent. */
export function createPlan(
  hosts: Hosts,
  config: Config,
  team: Team,
  session: Plan['session'],
  options: RunOptions,
): Plan {
  checkRestrictions(config, team);
  const { agent = team.agent } = options;
  const workdir = workdirOf(team);
  const { driver, program } = resolveAgent(hosts, config, team, workdir, agent);
  const policy = policyOf(team, workdir, options.scope);
  const readOnly = isReadOnly(policy);
  const setup: AgentSetup = {
    agent,
    command: program.command,
    route: routeKey(team),
    // One vendor's models mean nothing to another's agent.
    model: options.model ?? (agent === team.agent ? team.model : undefined),
    systemPrompt: buildSystemPrompt(session.from, team) + (readOnly ? adviceOnReading(team) : ''),
    permissionMode: readOnly ? 'default' : team.permissionMode || 'default',
    allowedTools: readOnly ? team.allowedTools.filter(isReadingRule) : team.allowedTools,
    // The agent applies a rule about reading to its search tool too, by leaving those files out.
    disallowedTools: [...team.disallowedTools, ...team.approvalPolicy.deny.filter((rule) => rule.startsWith('Read('))],
    restrictions: [...team.disallowedTools, ...team.approvalPolicy.deny, ...team.approvalPolicy.requireApproval],
    readOnly,
    metered: options.metered === true || !!team.maxBudgetUsd,
    onlyServers: team.onlyServers,
  };
  driver.check(setup, program);
  return { session, team, workdir, policy, driver, program, setup, config, options };
}
