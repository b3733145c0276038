// Every key of the config file, with its type, default and description. The reference page is generated from it.
import * as z from 'zod';
import { PROTOCOLS, VENDOR_NAMES } from '../vendors/vendor.ts';
import { EVENT_CHOICES } from './events.ts';
import { parseRemote } from './route.ts';
import {
  amount,
  choice,
  command,
  duration,
  flag,
  grant,
  integer,
  items,
  list,
  listOf,
  patterns,
  port,
  rules,
  splitList,
  text,
  variables,
  webUrl,
} from './values.ts';

const section = <T extends z.ZodRawShape>(shape: T): z.ZodObject<T> =>
  z.object(shape, { error: 'keys with values, indented beneath it' });
/** A map whose keys are names that the user chooses. */
const namedEntries = <T extends z.ZodType>(entry: T): z.ZodRecord<z.ZodString, T> =>
  z.record(z.string(), entry, { error: 'names, each with its keys indented beneath it' });

/** The settings that a team may override. */
const overridable = {
  idleTimeout: duration.describe(
    'How long an idle process is kept. An idle hub that was started automatically also exits after this time',
  ),
  spawnTimeout: duration.describe('How long a process may take to start'),
  sessionInitTimeout: duration.describe('How long an agent may then take to be ready'),
  responseTimeout: duration.describe('How long an agent may be silent. Not counted while it is known to be working'),
  jobTimeout: duration.describe('How long a job may run, from when it gets a process slot'),
  requestTimeout: duration.describe(
    'How long a request waits for an answer before it is denied. If unset: 1h for a person, and 5m for a script or an agent',
  ),
  maxBudgetUsd: amount().describe('The most that a job may cost, with all that it delegates. 0 is no limit'),
  sessionMcpEnabled: flag.describe("Keep the agent's MCP config under the team's `sessionMcpPath`, not `IRIS_HOME`"),
  sessionMcpPath: text.describe("That folder, relative to the team's path"),
};
export const OVERRIDABLE = Object.keys(overridable) as (keyof typeof overridable)[];

const supervisor = section({
  enabled: flag
    .prefault('true')
    .describe('Set to false to turn off the chat, the check for questions and the health alerts'),
  backend: text.optional().describe("The supervisor's agent. Defaults to `defaultAgent`"),
  model: text.optional().describe("The supervisor's model. Defaults to its agent's own choice"),
  grantPermission: grant.prefault('ask').describe('What happens when the supervisor wants to change something'),
  mcpServers: list.prefault([]).describe("Which of its agent's MCP servers the supervisor may use in a chat"),
  features: section({
    completionAnalysis: flag.prefault('true').describe('Check each answer for a question'),
    dashboardChat: flag.prefault('true').describe('Offer the chat in the dashboard'),
    healthMonitoring: flag.prefault('true').describe('Raise health alerts'),
    autonomousCoordination: flag
      .optional()
      .describe('The same as `settings.agent.autonomousCoordination`, and overrides it'),
  }).prefault({}),
  autonomousCoordination: flag.prefault('false').describe('A model reads an overdue question first, and may answer it'),
  completionAnalysis: section({
    enabledFor: list.prefault(['*']).describe('Whose answers are checked: names, `@workspace` or `*`'),
    questionPatterns: patterns
      .prefault([])
      .describe('Regular expressions that also mark the end of an answer as a question'),
    minConfidence: amount(1).prefault('0.7').describe('A question detected with less confidence than this is ignored'),
    responseTimeout: duration.prefault('30s').describe('How long a caller has to follow up, before a person is asked'),
    expiry: duration.prefault('24h').describe('How long that request then stays open'),
    alertMethods: list
      .prefault(['dashboard'])
      .describe('How you are notified of requests and alerts: `dashboard`, `desktop`'),
  }).prefault({}),
  systemPrompts: section({
    userChat: text.optional().describe("Added to the chat's system prompt"),
    teamMonitor: text.optional().describe("Added to the monitor's system prompt"),
  }).prefault({}),
  temperature: text.optional(),
  maxTokens: text.optional(),
  queueSqlitePath: text.optional(),
});

const settings = section({
  defaultAgent: text.prefault('claude').describe('The agent for teams that do not set one'),
  workspace: text
    .optional()
    .describe('The workspace whose teams are listed, set by `iris workspace use`. If unset, all teams are listed'),
  maxProcesses: integer(1, 500)
    .prefault('10')
    .describe('The most agent processes on each host. At the limit, the least recently used idle process is stopped'),
  idleTimeout: overridable.idleTimeout.prefault('1h'),
  spawnTimeout: overridable.spawnTimeout.prefault('20s'),
  sessionInitTimeout: overridable.sessionInitTimeout.prefault('30s'),
  responseTimeout: overridable.responseTimeout.prefault('2m'),
  jobTimeout: overridable.jobTimeout.prefault('1h'),
  requestTimeout: overridable.requestTimeout.optional(),
  healthCheckInterval: duration.prefault('30s').describe('How often idle processes are checked'),
  httpPort: port.prefault('1615').describe('The port for MCP over HTTP. If it is 0 or taken, a free port is used'),
  defaultTransport: choice(['stdio', 'http']).prefault('stdio').describe('The transport that `iris install` registers'),
  hotReloadConfig: flag.prefault('false').describe('Apply edits made by hand at once. `iris init` writes true'),
  toolset: choice(['standard', 'full']).prefault('standard').describe('`full` also lists the aliases'),
  maxDepth: integer(1).prefault('3').describe('The most levels of jobs in a chain, including the first job'),
  maxCallsPerChain: integer(0)
    .prefault('20')
    .describe('The most jobs that delegated agents may start under one top-level job'),
  rateLimit: integer(0).prefault('600').describe('Jobs a minute for each caller. 0 is no limit'),
  maxBudgetUsd: overridable.maxBudgetUsd.optional(),
  retentionDays: integer(0).prefault('0').describe('How many days jobs and the audit are kept. 0 keeps all'),
  cache: section({
    ttl: duration.prefault('5m').describe('How long an answer is reused'),
    maxEntries: integer(0).prefault('1000').describe('The most answers that are kept. The oldest are removed first'),
  }).prefault({}),
  contextThreshold: amount(100).prefault('75').describe('Warn when this percentage of the context window is used'),
  sessionMcpEnabled: overridable.sessionMcpEnabled.prefault('false'),
  sessionMcpPath: overridable.sessionMcpPath.prefault('.claude/iris/mcp'),
  agent: supervisor.prefault({}),
  wonderLoggerConfig: text.optional(),
});

const VENDOR_CHOICES = VENDOR_NAMES.map((name) => `\`${name}\``).join(', ');

const team = section({
  path: text.describe(
    "The project's directory, relative to the config file, or for a remote team to the remote home directory. The only required key",
  ),
  description: text
    .optional()
    .describe("Tells callers what to ask this team. If unset, it is taken from the project's files"),
  agent: text.optional().describe(`${VENDOR_CHOICES}, or a name under \`agents\``),
  model: text.optional().describe("The model for the team's own agent. Defaults to that agent's own choice"),
  fallback: list
    .prefault([])
    .describe('Agents that take over when one is missing, is logged out, reaches its usage limit or crashes'),
  language: text.optional().describe('The language to answer in'),
  session: text
    .optional()
    .describe('The conversation to start from: its id, or `latest`. Each caller continues a copy of it'),
  prewarm: flag.prefault('false').describe('Start the process when a caller connects, if a slot is free'),
  tags: list.prefault([]).describe('Labels, which `list_teams` shows and filters by'),
  color: text.optional().describe('Such as `"#4ECDC4"`. Shown by `list_teams` and the dashboard'),
  env: variables.prefault({}).describe("Added to the agent's environment"),
  appendSystemPrompt: text.optional().describe("Added to the agent's system prompt"),
  claudePath: text.optional().describe('Where Claude Code is, when Iris does not find it'),
  grantPermission: grant.prefault('ask').describe('What happens when the agent asks for permission'),
  permissionMode: choice(['default', 'acceptEdits', 'plan', 'auto', 'bypass'])
    .optional()
    .describe("The agent's own mode. Ignored under `grantPermission: no`"),
  allowedTools: rules
    .prefault([])
    .describe('What the agent may do without asking. Under `grantPermission: no`, only rules for reading count'),
  disallowedTools: rules.prefault([]).describe('What the agent may never do'),
  approvalPolicy: section({
    autoApprove: rules.prefault([]).describe('Rules for what is allowed when the agent asks'),
    requireApproval: rules.prefault([]).describe('Rules for what always needs approval'),
    deny: rules.prefault([]).describe('Rules for what is always denied. These take precedence'),
  }).prefault({}),
  allowFrom: list.prefault(['*']).describe('Who may ask this team: names, `@workspace` or `*`'),
  remote: text
    .refine((remote) => parseRemote(remote) !== undefined, {
      error: 'user@host, an ssh command, or a prefix such as "docker exec -i box"',
    })
    .optional()
    .describe(
      'The machine that the team is on: `user@host`, `ssh -J bastion host`, `docker exec -i box`, `kubectl exec -i pod --`',
    ),
  remoteOptions: section({
    identity: text.optional().describe("A private key's file, relative to the config file"),
    passphrase: text
      .optional()
      .describe('The passphrase of that key. Prefer loading the key with `ssh-add`, or use a variable here'),
    port: port.optional().describe('The SSH port'),
    strictHostKeyChecking: flag.optional().describe('`false` accepts any host key. If unset, your SSH config decides'),
    connectTimeout: duration
      .optional()
      .describe('How long connecting may take (15s). Twice this is allowed including login and shell start-up'),
    serverAliveInterval: duration.optional().describe('The time between heartbeats (15s)'),
    serverAliveCountMax: integer(0).optional().describe('The link is lost when this many heartbeats get no answer (3)'),
    compression: flag.optional().describe("ssh's `Compression`"),
    forwardAgent: flag.optional().describe('Lets that machine use your SSH agent'),
    extraSshArgs: items.optional().describe('More arguments for ssh, one per item'),
  }).prefault({}),
  enableReverseMcp: flag.prefault('false').describe('Lets a remote agent ask other teams, through an SSH tunnel'),
  reverseMcpPort: port.optional().describe("That tunnel's remote port. If it is unset or taken, a free port is used"),
  mcpConfigScript: text.optional().describe("A program that writes the agent's MCP config, in place of Iris"),
  allowHttp: flag.optional(),
  ...section(overridable).partial().shape,
});

export const configSchema = section({
  settings: settings.prefault({}),
  dashboard: section({
    enabled: flag.prefault('true').describe('Serve the dashboard'),
    host: text
      .prefault('localhost')
      .describe('The address to listen on. Any address other than loopback needs `https`'),
    http: port
      .prefault('3100')
      .describe(
        'The HTTP port, on loopback only. If it is taken, a free port is used. 0 turns HTTP off when `https` is set, and otherwise picks a free port',
      ),
    https: port.prefault('0').describe('The HTTPS port. 0 turns HTTPS off'),
    selfsigned: flag.prefault('false').describe('Have Iris generate a self-signed certificate'),
    certPath: text.optional().describe('A certificate in PEM, relative to the config file'),
    keyPath: text.optional().describe("The certificate's private key"),
  }).prefault({}),
  database: section({
    path: text.prefault('data/team-sessions.db').describe('The database file, relative to `IRIS_HOME`'),
    inMemory: flag.prefault('false').describe('Keep nothing when the hub stops'),
  }).prefault({}),
  agents: namedEntries(
    section({
      protocol: choice(PROTOCOLS)
        .optional()
        .describe('The protocol that the agent speaks. Defaults to `acp` for a new agent'),
      command: command.optional().describe('The program and its first arguments'),
      env: variables.prefault({}).describe('Added to its environment'),
    }).prefault({}),
  ).prefault({}),
  servers: namedEntries(
    section({
      command: command.optional().describe('The program of an MCP server, and its arguments'),
      env: variables.prefault({}).describe('Added to its environment'),
      url: text.optional().describe('In place of `command`, for a server over HTTP'),
      headers: variables.prefault({}).describe('Sent to that URL'),
      clients: list
        .prefault([])
        .describe('The clients that `iris servers sync` adds the server to. If empty, all clients'),
    }).prefault({}),
  ).prefault({}),
  workspaces: namedEntries(
    section({
      description: text.optional().describe('What the workspace is for'),
      context: text.optional().describe('Text that is sent with every message to the workspace'),
      teams: list.prefault([]).describe('Its teams, which `@name` then stands for'),
    }).prefault({}),
  ).prefault({}),
  hooks: z
    .array(
      section({
        event: choice(EVENT_CHOICES).describe('The event that runs the hook'),
        command: command.describe('The program and its arguments. It runs in the folder of the config file'),
        timeout: duration.prefault('5s').describe('After this time the hook is killed and counts as failed'),
        onError: choice(['warn', 'block'])
          .prefault('warn')
          .describe('With `block`, a failure on `JobStarted` refuses the job'),
      }),
      { error: 'a list' },
    )
    .prefault([]),
  webhooks: z
    .array(
      section({
        url: webUrl.describe('Where events are posted'),
        format: choice(['slack', 'discord', 'json']).prefault('json').describe('The format of the request body'),
        events: listOf('list', splitList, choice(EVENT_CHOICES))
          .prefault([])
          .describe('The events to post. If empty, all events for `json`, and otherwise those that need a person'),
      }),
      { error: 'a list' },
    )
    .prefault([]),
  teams: namedEntries(team).prefault({}),
});

export type ConfigFile = z.output<typeof configSchema>;
export type Settings = ConfigFile['settings'];
export type TeamEntry = z.output<typeof team>;
export const teamSchema = team;

/** Keys of Iris MCP 0.3 that are accepted but have no effect. `*` stands for any name. */
export const RETIRED_KEYS = [
  'settings.wonderLoggerConfig',
  'settings.agent.temperature',
  'settings.agent.maxTokens',
  'settings.agent.queueSqlitePath',
  'teams.*.allowHttp',
];
