// Scripts name Claude Code's tools. This translates such a call into the tools that another agent offers its model.

/** Long enough that Codex never interrupts a script to ask the model whether to keep waiting. */
const SCRIPT_YIELD_MS = 3_600_000;

function addFilePatch({ file_path, content }) {
  const lines = content.split('\n').map((line) => `+${line}`);
  return ['*** Begin Patch', `*** Add File: ${file_path}`, ...lines, '*** End Patch'].join('\n');
}

/** For each of Claude Code's tools: the equivalent tools of other agents, and how to convert the arguments. */
const EQUIVALENTS = {
  Bash: {
    exec_command: ({ command }) => ({ cmd: command, login: false, yield_time_ms: 30_000 }),
    run_shell_command: ({ command }) => ({ command }),
    bash: ({ command }) => ({ command, description: 'a step' }),
  },
  Write: {
    write_file: (input) => input,
    write: ({ file_path, content }) => ({ filePath: file_path, content }),
    exec_command: (input) => ({ cmd: `apply_patch <<'END'\n${addFilePatch(input)}\nEND` }),
  },
  Read: {
    read_file: (input) => input,
    read: ({ file_path }) => ({ filePath: file_path }),
    exec_command: ({ file_path }) => ({ cmd: `cat ${file_path}`, login: false }),
  },
};

function parseMcpName(tool) {
  const match = /^mcp__(.+?)__(.+)$/.exec(tool);
  return match ? { server: match[1], name: match[2] } : undefined;
}

function findOffered(tool, offered) {
  const mcp = parseMcpName(tool);
  if (!mcp) return offered.find(({ name }) => name === tool);
  return offered.find(({ name, namespace = '' }) => name.endsWith(mcp.name) && (namespace + name).includes(mcp.server));
}

/** The JavaScript that makes one call in Codex's code mode, and prints its result. */
function codeFor({ tool, input }) {
  const invoke = (name, args) => `await tools[${name}](${JSON.stringify(args)})`;
  if (tool === 'Write') return `text(${invoke('"apply_patch"', addFilePatch(input))});`;
  if (tool in EQUIVALENTS) return `text((${invoke('"exec_command"', EQUIVALENTS[tool].exec_command(input))}).output);`;
  const mcp = parseMcpName(tool);
  if (!mcp) return `text(${invoke(JSON.stringify(tool), input)});`;
  // The request does not list MCP tools, so the script looks its tool up. Iris names its own server `iris_hub`.
  const pattern = new RegExp(`^mcp__${mcp.server}\\w*__${mcp.name}$`.replaceAll('-', '_'));
  return [
    `const tool = ALL_TOOLS.find(({ name }) => ${pattern}.test(name));`,
    `if (!tool) throw new Error(${JSON.stringify(`${tool} is not available`)});`,
    `for (const block of (${invoke('tool.name', input)}).content) text(block.text);`,
  ].join('\n');
}

/**
 * Returns `{ name, namespace, args }`, where `args` is a string for a tool that takes free-form text.
 * A tool that was not offered is called anyway, as a real model may do.
 */
export function translateCall(call, offered) {
  for (const [name, convert] of Object.entries(EQUIVALENTS[call.tool] ?? {})) {
    const equivalent = findOffered(name, offered);
    if (equivalent) return { ...equivalent, args: convert(call.input) };
  }
  const direct = findOffered(call.tool, offered);
  if (direct) return { ...direct, args: call.input };
  // In code mode, Codex offers `exec`, which runs JavaScript that calls the other tools.
  const exec = findOffered('exec', offered);
  if (exec) return { ...exec, args: `// @exec: {"yield_time_ms": ${SCRIPT_YIELD_MS}}\n${codeFor(call)}` };
  return { name: call.tool, args: call.input };
}
