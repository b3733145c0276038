// The list of all operations.
import { ALIASES } from './aliases.ts';
import { checkConfigText, readConfigText, writeConfigText } from './config-file.ts';
import { teamConfigure, teamRemove } from './configure.ts';
import { listSessions, sessionFork } from './conversations.ts';
import { decideRequest } from './decide.ts';
import type { Operation } from './define.ts';
import { changeRevert, jobDiff, redoJob, undoJob } from './diff.ts';
import { broadcastMessage, teamDialogue } from './groups.ts';
import { brief, cacheClear, cacheStats, collectGarbage, readDecision } from './history.ts';
import { jobCancel, jobResult, listJobs } from './jobs.ts';
import { sendMessage } from './messages.ts';
import { notifyTeam, readInbox } from './notes.ts';
import { charts, overview } from './overview.ts';
import { teamSleep, teamWake } from './processes.ts';
import { audit, listRequests, permissionsApprove, respond, revokeGrant } from './requests.ts';
import { sessionDelete, sessionReboot, sessionReport } from './sessions.ts';
import { listTeams, teamStatus } from './teams.ts';
import { exportConversation, listConversations, readConversation, readEvents } from './transcript.ts';

/** The MCP tools, the commands' flags and docs/tools.md are derived from this list. */
export const OPERATIONS: Operation[] = [
  sendMessage,
  broadcastMessage,
  teamDialogue,
  notifyTeam,
  readInbox,
  jobResult,
  jobCancel,
  listJobs,
  changeRevert,
  respond,
  listTeams,
  teamStatus,
  teamWake,
  teamSleep,
  listSessions,
  sessionReport,
  sessionReboot,
  sessionDelete,
  sessionFork,
  teamConfigure,
  teamRemove,
  permissionsApprove,
  ...ALIASES,
  jobDiff,
  undoJob,
  redoJob,
  listRequests,
  decideRequest,
  revokeGrant,
  audit,
  brief,
  collectGarbage,
  cacheStats,
  cacheClear,
  exportConversation,
  overview,
  charts,
  listConversations,
  readConversation,
  readEvents,
  readDecision,
  readConfigText,
  checkConfigText,
  writeConfigText,
];
