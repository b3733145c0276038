// Detects a project's languages, frameworks and databases. Only the names in these tables are ever shown, never a
// file's text.
import { isRecord } from '../base/json.ts';
import { keysOf, type ProjectFiles, stringsIn } from './files.ts';

/** Each language, with the top-level file names that indicate it. */
const LANGUAGES: Record<string, RegExp> = {
  TypeScript: /^tsconfig(\.\w+)?\.json$/,
  'Node.js': /^package\.json$/,
  Deno: /^deno\.jsonc?$/,
  Python: /^(pyproject\.toml|setup\.py|requirements\.txt|Pipfile)$/,
  Go: /^go\.(mod|work)$/,
  Rust: /^Cargo\.toml$/,
  Ruby: /^Gemfile$/,
  PHP: /^composer\.json$/,
  JVM: /^(pom\.xml|(build|settings)\.gradle(\.kts)?|build\.sbt)$/,
  '.NET': /\.(slnx?|[cf]sproj)$/,
  Swift: /^Package\.swift$|\.xcodeproj$/,
  Dart: /^pubspec\.yaml$/,
  Elixir: /^mix\.exs$/,
  'C/C++': /^(CMakeLists\.txt|meson\.build)$/,
};

const COMPOSE_FILE = /^(docker-)?compose(\.[\w-]+)?\.ya?ml$/;

const TOOLS: Record<string, RegExp> = {
  Docker: new RegExp(`^Dockerfile|${COMPOSE_FILE.source}`),
  Terraform: /\.tf$/,
  Kubernetes: /^(Chart|kustomization|skaffold)\.yaml$/,
  Ansible: /^ansible\.cfg$/,
};

/** Each framework, with the dependencies that indicate it. */
const FRAMEWORKS: Record<string, string[]> = {
  'Next.js': ['next'],
  React: ['react'],
  'React Native': ['react-native', 'expo'],
  Vue: ['vue', 'nuxt'],
  Svelte: ['svelte'],
  Angular: ['@angular/core'],
  Astro: ['astro'],
  Electron: ['electron'],
  Express: ['express'],
  Fastify: ['fastify'],
  Hono: ['hono'],
  NestJS: ['@nestjs/core'],
  Django: ['django'],
  FastAPI: ['fastapi'],
  Flask: ['flask'],
  PyTorch: ['torch'],
  Rails: ['rails'],
  Laravel: ['laravel/framework'],
  Symfony: ['symfony/framework-bundle'],
  Spring: ['org.springframework.boot'],
  Gin: ['gin-gonic/gin'],
  Axum: ['axum'],
  Actix: ['actix-web'],
  Phoenix: ['phoenix'],
  Flutter: ['flutter'],
  Prisma: ['prisma', '@prisma/client'],
  Drizzle: ['drizzle-orm'],
  SQLAlchemy: ['sqlalchemy'],
  Alembic: ['alembic'],
};

/** Each database, with the drivers, Compose images and ORM provider names that indicate it. */
const DATABASES: Record<string, string[]> = {
  PostgreSQL: [
    'pg',
    'postgres',
    'postgresql',
    'postgis',
    'pgvector',
    'psycopg',
    'psycopg2',
    'psycopg2-binary',
    'asyncpg',
    'jackc/pgx',
    'lib/pq',
    'tokio-postgres',
    'postgrex',
    'npgsql',
    'npgsql.entityframeworkcore.postgresql',
  ],
  MySQL: [
    'mysql',
    'mysql2',
    'mariadb',
    'pymysql',
    'mysqlclient',
    'go-sql-driver/mysql',
    'mysql-connector-j',
    'mysql-connector-java',
    'myxql',
  ],
  SQLite: [
    'sqlite',
    'sqlite3',
    'better-sqlite3',
    'aiosqlite',
    'rusqlite',
    'mattn/go-sqlite3',
    'sqlite-jdbc',
    'sqflite',
  ],
  'SQL Server': ['mssql', 'sqlserver', 'pymssql', 'mssql-jdbc', 'microsoft.entityframeworkcore.sqlserver'],
  MongoDB: ['mongo', 'mongodb', 'mongoose', 'mongoid', 'pymongo', 'motor', 'mongo-driver'],
  Redis: [
    'redis',
    'ioredis',
    'valkey',
    'redis/go-redis',
    'go-redis/redis',
    'jedis',
    'predis/predis',
    'stackexchange.redis',
  ],
  Elasticsearch: ['elasticsearch', '@elastic/elasticsearch'],
  ClickHouse: ['clickhouse-server', '@clickhouse/client', 'clickhouse-connect', 'clickhouse-driver'],
  DynamoDB: ['@aws-sdk/client-dynamodb', 'dynamodb-local'],
  DuckDB: ['duckdb'],
};

/** Limits the reading when many files match, as `requirements*.txt` may. */
const MAX_FILES_PER_PATTERN = 4;

const valuesOf = (value: unknown): unknown[] => (isRecord(value) ? Object.values(value) : []);

function findDependencies(files: ProjectFiles): string[] {
  const keys = (name: string, ...tables: string[]): string[] => tables.flatMap((key) => keysOf(files.value(name, key)));
  const capturesInFiles = (names: RegExp, pattern: RegExp): string[] =>
    files
      .matching(names)
      .slice(0, MAX_FILES_PER_PATTERN)
      .flatMap((name) => files.captures(name, pattern));
  const images = files
    .matching(COMPOSE_FILE)
    .slice(0, MAX_FILES_PER_PATTERN)
    .flatMap((name) => valuesOf(files.value(name, 'services')))
    .flatMap((service) => (isRecord(service) ? stringsIn(service.image) : []));
  return [
    ...keys('package.json', 'dependencies', 'devDependencies', 'optionalDependencies'),
    ...keys('pyproject.toml', 'tool.poetry.dependencies'),
    ...stringsIn(files.value('pyproject.toml', 'project.dependencies')).flatMap((line) => /^[\w.-]+/.exec(line) ?? []),
    ...capturesInFiles(/^requirements[\w-]*\.txt$|^Pipfile$/, /^([\w.-]+)/gm),
    ...keys('Cargo.toml', 'dependencies', 'workspace.dependencies'),
    ...keys('composer.json', 'require'),
    ...keys('pubspec.yaml', 'dependencies'),
    ...files.captures('go.mod', /^(?:require)?[ \t]+[\w.-]+\/(\S+?)(?:\/v\d+)? v\S+$/gm),
    ...files.captures('Gemfile', /^[ \t]*gem +['"]([\w-]+)/gm),
    ...files.captures('mix.exs', /\{:(\w+),/g),
    ...files.captures('pom.xml', /<(?:artifactId|groupId)>([\w.-]+)/g),
    ...capturesInFiles(/^build\.gradle(\.kts)?$/, /['":]([\w.-]+)(?=['":])/g),
    ...capturesInFiles(/\.[cf]sproj$/, /<PackageReference Include="([\w.]+)/g),
    ...files.captures('prisma/schema.prisma', /^[ \t]*provider *= *"(\w+)"/gm),
    ...images.map((image) => image.split('/').at(-1)?.split(/[:@]/)[0] ?? ''),
  ];
}

export function findStack(files: ProjectFiles): { stack: string[]; databases: string[] } {
  const dependencies = new Set(findDependencies(files).map((name) => name.toLowerCase()));
  const detectByFile = (table: Record<string, RegExp>): string[] =>
    Object.entries(table)
      .filter(([, pattern]) => files.matching(pattern).length > 0)
      .map(([name]) => name);
  const detectByDependency = (table: Record<string, string[]>): string[] =>
    Object.entries(table)
      .filter(([, indicators]) => indicators.some((indicator) => dependencies.has(indicator)))
      .map(([name]) => name);
  return {
    stack: [...detectByFile(LANGUAGES), ...detectByDependency(FRAMEWORKS), ...detectByFile(TOOLS)],
    databases: detectByDependency(DATABASES),
  };
}

export const hasManifest = (names: string[]): boolean =>
  Object.values(LANGUAGES).some((pattern) => names.some((name) => pattern.test(name)));
