// The database's tables, and the functions that make a change of several steps a single statement.
import { InputError } from "../../basics/errors.js";
import type { Database } from "./database.js";

/** One entry for each version. A released entry is never changed. */
const MIGRATIONS = [
  `
  -- Never repeats, so a record that was removed and written again is not taken for the one that was read.
  create sequence smart_batching.record_versions;

  create table smart_batching.records (
    lake text collate "C" not null,
    folder text collate "C" not null, -- Empty, or with a slash at its end.
    name text collate "C" not null,
    body text not null,
    version bigint not null default nextval('smart_batching.record_versions'),
    primary key (lake, folder, name)
  ) with (fillfactor = 80);

  -- The last change of each writer and how it ended, for a writer whose reply was lost.
  create table smart_batching.writers (
    id text primary key,
    turn bigint not null,
    outcome text,
    used timestamptz not null
  ) with (fillfactor = 50);

  -- A lease is its holder's for as long as its row exists. Expiry only allows another to delete the row.
  create table smart_batching.leases (
    holder text primary key,
    lake text collate "C" not null,
    key text collate "C" not null,
    shared boolean not null,
    term interval not null,
    renewed timestamptz not null
  );
  create index on smart_batching.leases (lake, key);

  -- Nobody could renew while the server was down, so its start counts as a renewal.
  create function smart_batching.is_live(lease smart_batching.leases) returns boolean language sql as $$
    select greatest(lease.renewed, pg_postmaster_start_time()) + lease.term > clock_timestamp()
  $$;

  create function smart_batching.take_lease(_holder text, _lake text, _key text, _shared boolean, _term interval)
  returns boolean language plpgsql as $$
  begin
    perform pg_advisory_xact_lock(hashtext(_lake), hashtext(_key));
    update smart_batching.leases set renewed = clock_timestamp() where holder = _holder;
    if found then return true; end if;

    perform from smart_batching.leases l
      where lake = _lake and key = _key and not (shared and _shared) and smart_batching.is_live(l);
    if found then return false; end if;

    delete from smart_batching.leases l
      where lake = _lake and key = _key and not (shared and _shared) and not smart_batching.is_live(l);
    -- A holder may have renewed in between.
    perform from smart_batching.leases where lake = _lake and key = _key and not (shared and _shared);
    if found then return false; end if;

    insert into smart_batching.leases values (_holder, _lake, _key, _shared, _term, clock_timestamp());
    return true;
  end $$;

  -- Returns 'done', 'refused', or the holder of a lease that is lost.
  create function smart_batching.change_record(
    _writer text, _turn bigint, _holders text[],
    _action text, _lake text, _folder text, _name text, _body text, _version bigint
  ) returns text language plpgsql as $$
  declare
    _outcome text;
    _holder text;
    _changed bigint;
  begin
    -- If an earlier try of this change is still running, this waits for it.
    insert into smart_batching.writers as w values (_writer, _turn, null, now())
      on conflict (id) do update set turn = _turn, used = now() where w.turn < _turn;
    if not found then
      return (select outcome from smart_batching.writers where id = _writer);
    end if;

    foreach _holder in array _holders loop
      -- Keeps the lease from being taken until this change is committed.
      perform from smart_batching.leases where holder = _holder for key share;
      if not found then _outcome := _holder; end if;
    end loop;

    if _outcome is null then
      case _action
        when 'write' then
          insert into smart_batching.records values (_lake, _folder, _name, _body)
            on conflict (lake, folder, name) do update set body = excluded.body, version = excluded.version;
        when 'create' then
          insert into smart_batching.records values (_lake, _folder, _name, _body) on conflict do nothing;
        when 'replace' then
          update smart_batching.records set body = _body, version = default
            where lake = _lake and folder = _folder and name = _name and version = _version;
        when 'remove' then
          -- '0' is the character after '/'.
          delete from smart_batching.records where lake = _lake and (
            (folder = _folder and name = _name)
            or (folder >= _folder || _name || '/' and folder < _folder || _name || '0'));
      end case;
      get diagnostics _changed = row_count;
      _outcome := case when _changed > 0 then 'done' else 'refused' end;
    end if;

    update smart_batching.writers set outcome = _outcome where id = _writer;
    return _outcome;
  end $$;
  `,
];

/** Zero for a database that no lake has used. One that a later release has migrated is refused. */
export async function schemaVersion(database: Database): Promise<number> {
  const tables = await database.query(
    "select from pg_catalog.pg_tables where schemaname = 'smart_batching' and tablename = 'migrations'",
  );
  if (tables.length === 0) return 0;
  const [row] = await database.query<{ version: number | null }>(
    "select max(version) as version from smart_batching.migrations",
  );
  const version = row?.version ?? 0;
  if (version > MIGRATIONS.length) {
    throw new InputError(
      `${database.name} has schema version ${version}, and this release reads up to ${MIGRATIONS.length}. Upgrade smart-batching.`,
    );
  }
  return version;
}

export async function migrate(database: Database, from: number): Promise<void> {
  for (const [index, statements] of MIGRATIONS.entries()) {
    if (index >= from) await database.query(migration(index + 1, statements));
  }
}

/** One transaction, which does nothing if another process came first. */
function migration(version: number, statements: string): string {
  return `do $migration$ begin
    perform pg_advisory_xact_lock(hashtext('smart_batching.migrations'));
    -- "if not exists" would need the right to create schemas even where an administrator has made this one.
    if not exists (select from pg_catalog.pg_namespace where nspname = 'smart_batching') then
      create schema smart_batching;
    end if;
    create table if not exists smart_batching.migrations (version integer primary key, applied timestamptz not null);
    insert into smart_batching.migrations values (${version}, now()) on conflict do nothing;
    if not found then return; end if;
    ${statements}
  end $migration$`;
}
