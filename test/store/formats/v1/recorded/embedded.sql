pragma user_version = 1;
CREATE TABLE kv (key text primary key, value text not null, expires integer) without rowid;
insert into kv values ('id:added@2026-12-20T18:37:45.000Z', '', 1797791865004);
insert into kv values ('id:completed', '', 1797878263466);
insert into kv values ('id:delayed', '', 1797878264736);
insert into kv values ('id:doomed', '', 1797878264044);
insert into kv values ('id:has-the-slot', '', 1797878264224);
insert into kv values ('id:held', '', 1797878264122);
insert into kv values ('id:much-later', '', 1797878263442);
insert into kv values ('id:retrying-once', '', 1797878264186);
insert into kv values ('id:running', '', 1797878264147);
insert into kv values ('id:unique', '', 1797878263407);
insert into kv values ('id:urgent', '', 1797878263350);
insert into kv values ('id:waiting-first', '', 1797878263268);
insert into kv values ('id:waiting-second', '', 1797878263338);
insert into kv values ('id:wants-the-slot', '', 1797878264238);
insert into kv values ('kv:cart', '{"items":["é","it''s","😀\u0000\n"],"total":12.5}', null);
insert into kv values ('kv:lapsing', 'true', 1797791869718);
insert into kv values ('kv:lasting', 'true', 2113151864717);
insert into kv values ('kv:visits', '41', null);
insert into kv values ('listener:40810eea-3059-4768-84b2-487f5c701de1', '', 1797791870779);
insert into kv values ('unique:single:a', 'unique', null);
CREATE INDEX kv_expiry on kv (expires) where expires is not null;
CREATE TABLE jobs (
  seq integer primary key autoincrement, id text not null unique, queue text not null, bucket text not null,
  rank integer not null, spec text not null, attempts integer not null default 0, stalls integer not null default 0,
  token text, limitKey text, createdAt integer not null, runAt integer not null, expiresAt integer,
  startedAt integer, finishedAt integer, expired integer not null default 0, abandoned integer not null default 0, result text, progress text,
  payload text not null
);
insert into jobs values (1, 'declared@2026-12-20T18:37:43.000Z', 'paused', 'ready', 100, '{"name":"tick","queue":"paused","priority":0,"keep":315360000000,"remember":1}', 0, 0, null, null, 1797791863066, 1797791863066, null, null, null, 0, 0, null, null, '' || char(10) || '{"from":"app.yml"}');
insert into jobs values (2, 'waiting-first', 'paused', 'ready', 100, '{"name":"ordered","queue":"paused","priority":0,"keep":315360000000,"remember":86400000}', 0, 0, null, null, 1797791863268, 1797791863268, null, null, null, 0, 0, null, null, '{"requestId":"1c40d07af7bc-2"}' || char(10) || '"waiting-first"');
insert into jobs values (3, 'waiting-second', 'paused', 'ready', 100, '{"name":"ordered","queue":"paused","priority":0,"keep":315360000000,"remember":86400000}', 0, 0, null, null, 1797791863338, 1797791863338, null, null, null, 0, 0, null, null, '{"requestId":"1c40d07af7bc-3"}' || char(10) || '"waiting-second"');
insert into jobs values (4, 'urgent', 'paused', 'ready', 10, '{"name":"ordered","queue":"paused","priority":90,"keep":315360000000,"remember":86400000}', 0, 0, null, null, 1797791863350, 1797791863350, null, null, null, 0, 0, null, null, '{"requestId":"1c40d07af7bc-4"}' || char(10) || '"urgent"');
insert into jobs values (5, 'unique', 'paused', 'ready', 100, '{"name":"single","queue":"paused","priority":0,"keep":315360000000,"remember":86400000,"unique":{"key":"single:a"}}', 0, 0, null, null, 1797791863407, 1797791863407, null, null, null, 0, 0, null, null, '{"requestId":"1c40d07af7bc-5"}' || char(10) || '{"key":"a"}');
insert into jobs values (6, 'much-later', 'default', 'scheduled', 2113151863442, '{"name":"echo","queue":"default","priority":0,"keep":315360000000,"delay":315360000000,"remember":86400000}', 0, 0, null, null, 1797791863442, 2113151863442, null, null, null, 0, 0, null, null, '{"requestId":"1c40d07af7bc-6"}' || char(10) || '"much-later"');
insert into jobs values (7, 'completed', 'default', 'completed', 2113151864007, '{"name":"echo","queue":"default","priority":0,"keep":315360000000,"remember":86400000}', 1, 0, null, null, 1797791863466, 1797791863466, null, 1797791863466, 1797791864007, 0, 0, '{"input":"completed","by":"old"}', null, '{"requestId":"1c40d07af7bc-7"}' || char(10) || '"completed"');
insert into jobs values (8, 'doomed', 'default', 'dead', 2113151864100, '{"name":"doomed","queue":"default","priority":0,"keep":315360000000,"remember":86400000}', 1, 0, null, null, 1797791864044, 1797791864044, null, 1797791864044, 1797791864100, 0, 0, '{"name":"Error","message":"Out of stock","stack":"Error: Out of stock\n    at fail (handlers.ts:18:40)"}', null, '{"requestId":"1c40d07af7bc-g"}' || char(10) || '"doomed"');
insert into jobs values (9, 'held', 'default', 'held', 1797791864122, '{"name":"risky","queue":"default","priority":0,"keep":315360000000,"held":true,"remember":86400000}', 0, 0, null, null, 1797791864122, 1797791864122, null, null, null, 0, 0, null, null, '{"requestId":"1c40d07af7bc-j"}' || char(10) || '"held"');
insert into jobs values (10, 'running', 'default', 'running', 1797791866649, '{"name":"stuck","queue":"default","priority":0,"keep":315360000000,"remember":86400000}', 1, 0, 'rLQdbl1mwl_od', null, 1797791864147, 1797791864147, null, 1797791864148, null, 0, 0, null, '50', '{"requestId":"1c40d07af7bc-l"}' || char(10) || '"running"');
insert into jobs values (11, 'retrying-once', 'default', 'scheduled', 2113151864206, '{"name":"flaky","queue":"default","priority":0,"keep":315360000000,"remember":86400000}', 1, 0, null, null, 1797791864186, 2113151864206, null, 1797791864201, null, 0, 0, '{"name":"Error","message":"Out of stock","stack":"Error: Out of stock\n    at fail (handlers.ts:18:40)"}', null, '{"requestId":"1c40d07af7bc-o"}' || char(10) || '"retrying-once"');
insert into jobs values (12, 'has-the-slot', 'default', 'running', 1797791866649, '{"name":"limited","queue":"default","priority":0,"keep":315360000000,"remember":86400000,"limit":{"key":"limited:a","concurrency":1}}', 1, 0, 'rLQdbl1mwl_oi', 'limited:a', 1797791864224, 1797791864224, null, 1797791864230, null, 0, 0, null, '50', '{"requestId":"1c40d07af7bc-r"}' || char(10) || '{"key":"a"}');
insert into jobs values (13, 'wants-the-slot', 'default', 'parked', 100, '{"name":"limited","queue":"default","priority":0,"keep":315360000000,"remember":86400000,"limit":{"key":"limited:a","concurrency":1}}', 0, 0, null, 'limited:a', 1797791864238, 1797791864238, null, null, null, 0, 0, null, null, '{"requestId":"1c40d07af7bc-s"}' || char(10) || '{"key":"a"}');
insert into jobs values (17, 'rwmNDCNTH_4X2-3', 'default', 'running', 1797791866649, '{"name":"fanOut:items","queue":"default","priority":0,"keep":0}', 1, 0, 'rLQdbl1mwl_om', null, 1797791864551, 1797791864551, null, 1797791864551, null, 0, 0, null, null, '{"run":"fanning","workflow":"fanOut","step":"items","index":2,"work":{"handler":"handlers.ts#item"},"requestId":"1c40d07af7bc-x"}' || char(10) || '3');
insert into jobs values (18, 'rwmNDCNTH_4X2-4', 'default', 'running', 1797791866649, '{"name":"fanOut:items","queue":"default","priority":0,"keep":0}', 1, 0, 'rLQdbl1mwl_om', null, 1797791864551, 1797791864551, null, 1797791864551, null, 0, 0, null, null, '{"run":"fanning","workflow":"fanOut","step":"items","index":3,"work":{"handler":"handlers.ts#item"},"requestId":"1c40d07af7bc-x"}' || char(10) || '4');
insert into jobs values (19, 'delayed', 'default', 'scheduled', 1797791869736, '{"name":"echo","queue":"default","priority":0,"keep":315360000000,"delay":5000,"remember":86400000}', 0, 0, null, null, 1797791864736, 1797791869736, null, null, null, 0, 0, null, null, '{"requestId":"1c40d07af7bc-11"}' || char(10) || '"delayed"');
insert into jobs values (22, 'rwmNDCNTH_4X4-1-timer', 'workflow:messages', 'scheduled', 1797791869751, '{"queue":"workflow:messages","name":"workflow:message","priority":0,"keep":0,"delay":5000}', 0, 0, null, null, 1797791864751, 1797791869751, null, null, null, 0, 0, null, null, '{"run":"rwmNDCNTH_4X3-2","happening":{"type":"timer","task":"rwmNDCNTH_4X4-1"},"sentAt":1797791864751}' || char(10) || 'null');
insert into jobs values (23, 'added@2026-12-20T18:37:45.000Z', 'paused', 'ready', 100, '{"name":"tick","queue":"paused","priority":0,"keep":315360000000,"remember":1}', 0, 0, null, null, 1797791865003, 1797791865003, null, null, null, 0, 0, null, null, '' || char(10) || '{"from":"a handler"}');
CREATE INDEX jobs_order on jobs (queue, bucket, rank);
CREATE INDEX jobs_by_key on jobs (queue, limitKey, bucket, rank) where limitKey is not null;
CREATE INDEX jobs_expiry on jobs (queue, expiresAt) where expiresAt is not null and bucket in ('scheduled', 'ready', 'parked');
CREATE TABLE queues (
  name text primary key, paused integer not null default 0, enqueued integer not null default 0,
  completed integer not null default 0, retried integer not null default 0, dead integer not null default 0,
  waited integer not null default 0, ran integer not null default 0, attempts integer not null default 0
) without rowid;
insert into queues values ('default', 0, 15, 5, 1, 1, 76, 777, 7);
insert into queues values ('paused', 1, 6, 0, 0, 0, 0, 0, 0);
insert into queues values ('workflow:messages', 0, 2, 1, 0, 0, 0, 0, 1);
CREATE TABLE starts (queue text not null, key text not null, ends integer not null, count integer not null);
CREATE INDEX starts_by_key on starts (queue, key, ends);
CREATE TABLE throttled (queue text not null, key text not null, until integer not null, primary key (queue, key)) without rowid;
CREATE TABLE records (
  seq integer primary key autoincrement, collection text not null, id text not null, version integer not null,
  label text, expires integer, unique (collection, id)
);
insert into records values (1, 'schedule', 'declared', 4, null, null);
insert into records values (2, 'process', '177d09a1-9017-4772-bd9c-2b2b7c4f4567', 2, null, 1797791872743);
insert into records values (5, 'run', 'awaiting', 3, 'running', null);
insert into records values (8, 'run', 'fanning', 2, 'running', null);
insert into records values (10, 'schedule', 'added', 2, null, null);
insert into records values (12, 'run', 'parent', 2, 'running', null);
insert into records values (14, 'run', 'rwmNDCNTH_4X3-2', 1, 'running', null);
CREATE INDEX records_order on records (collection);
CREATE INDEX records_by_label on records (collection, label);
CREATE INDEX records_expiry on records (expires) where expires is not null;
CREATE TABLE fields (
  record integer not null references records on delete cascade, name text not null, value text not null,
  primary key (record, name)
) without rowid;
insert into fields values (1, 'state', '{"spec":{"every":"1s","job":"tick","input":{"from":"app.yml"},"overlap":"skip"},"declared":true,"through":1797791865000,"last":{"at":1797791863000,"id":"declared@2026-12-20T18:37:43.000Z"}}');
insert into fields values (2, 'report', '{"id":"177d09a1-9017-4772-bd9c-2b2b7c4f4567","host":"recorder","pid":4913,"roles":["web","worker","scheduler"],"startedAt":1797791862743,"reports":{"queues":{"default":{"slots":10,"enqueued":0.9,"completed":0.4,"failed":0.2},"paused":{"slots":1,"enqueued":0.4,"completed":0,"failed":0},"workflow:messages":{"slots":250,"enqueued":0,"completed":0,"failed":0}},"vitals":{"sockets":0,"channels":{},"components":{},"sandboxes":{"default":{"isolates":2,"memory":1626015,"cpu":360.56643799999995,"restarts":0}},"memory":134660096,"cpu":1659.526,"routes":{"POST /fill":{"statuses":{"204":1},"latency":[0,0,0,0,0,0,0,0,1,0,0,0,0,0,0],"elapsed":147.62667899999997}},"cache":{"hits":0,"misses":0},"history":[{"at":1797791862000,"requests":0,"errors":0,"jobs":0,"failures":0,"hits":0,"misses":0,"sockets":0,"memory":113635328,"latency":[]},{"at":1797791864000,"requests":0,"errors":0,"jobs":1,"failures":0,"hits":0,"misses":0,"sockets":0,"memory":126734336,"latency":[]}]}}}');
insert into fields values (5, 'graph', '{"steps":{"before":{"handler":"handlers.ts#echo"},"wait":{"needs":["before"],"signal":"approved"},"early":{"needs":["wait"],"signal":"noted"},"after":{"needs":["early"],"handler":"handlers.ts#echo","input":"{{ steps.wait.output }}"}},"output":["{{ steps.before.output }}","{{ steps.early.output }}","{{ steps.after.output }}"],"keep":"3650d"}');
insert into fields values (5, 'history:1', '[{"event":"run.started","at":1797791864311},{"event":"step.started","at":1797791864311,"step":"before"}]');
insert into fields values (5, 'history:2', '[{"event":"step.completed","at":1797791864498,"step":"before"},{"event":"step.started","at":1797791864498,"step":"wait"}]');
insert into fields values (5, 'input', '{"order":7}');
insert into fields values (5, 'out:before:', '{"input":{"order":7},"by":"old"}');
insert into fields values (5, 'run', '{"id":"awaiting","workflow":"approval","key":"rwmNDCNTH_4X1","named":true,"requestId":"1c40d07af7bc-u","createdAt":1797791864310,"state":"running","steps":{"before":{"state":"completed","startedAt":1797791864311,"attempts":1,"finishedAt":1797791864498},"wait":{"state":"waiting","startedAt":1797791864498},"early":{"state":"pending"},"after":{"state":"pending"}},"tasks":[{"id":"rwmNDCNTH_4X1-2","step":"wait","kind":"wait"}],"lastTask":2,"undoable":0,"historyLength":2,"signals":{"noted":{"sent":1,"taken":0}}}');
insert into fields values (5, 'signal:noted:1', '{"note":"came early"}');
insert into fields values (8, 'graph', '{"steps":{"items":{"each":"{{ input.items }}","concurrency":2,"handler":"handlers.ts#item"}},"output":"{{ steps.items.output }}","keep":"3650d"}');
insert into fields values (8, 'history:1', '[{"event":"run.started","at":1797791864512},{"event":"step.started","at":1797791864512,"step":"items"}]');
insert into fields values (8, 'in:items:0', '1');
insert into fields values (8, 'in:items:1', '2');
insert into fields values (8, 'in:items:2', '3');
insert into fields values (8, 'in:items:3', '4');
insert into fields values (8, 'in:items:4', '5');
insert into fields values (8, 'in:items:5', '6');
insert into fields values (8, 'input', '{"items":[1,2,3,4,5,6]}');
insert into fields values (8, 'out:items:0', '{"input":1,"by":"old"}');
insert into fields values (8, 'out:items:1', '{"input":2,"by":"old"}');
insert into fields values (8, 'run', '{"id":"fanning","workflow":"fanOut","key":"rwmNDCNTH_4X2","named":true,"requestId":"1c40d07af7bc-x","createdAt":1797791864512,"state":"running","steps":{"items":{"state":"running","startedAt":1797791864512,"items":{"total":6,"next":4,"done":2,"redo":[]},"attempts":1}},"tasks":[{"id":"rwmNDCNTH_4X2-3","step":"items","index":2,"kind":"job"},{"id":"rwmNDCNTH_4X2-4","step":"items","index":3,"kind":"job"}],"lastTask":4,"undoable":0,"historyLength":1}');
insert into fields values (10, 'state', '{"spec":{"cron":"* * * * * *","timezone":"Europe/Paris","job":"tick","input":{"from":"a handler"},"overlap":"skip"},"declared":false,"through":1797791865000,"last":{"at":1797791865000,"id":"added@2026-12-20T18:37:45.000Z"}}');
insert into fields values (12, 'done:1', '["reserve",null]');
insert into fields values (12, 'graph', '{"steps":{"reserve":{"handler":"handlers.ts#echo","compensate":"handlers.ts#release"},"child":{"needs":["reserve"],"workflow":"nap"},"refuse":{"needs":["child"],"handler":"handlers.ts#refuse"}},"keep":"3650d"}');
insert into fields values (12, 'history:1', '[{"event":"run.started","at":1797791864748},{"event":"step.started","at":1797791864748,"step":"reserve"}]');
insert into fields values (12, 'history:2', '[{"event":"step.completed","at":1797791864750,"step":"reserve"},{"event":"step.started","at":1797791864750,"step":"child"}]');
insert into fields values (12, 'in:reserve:', '"seat 4"');
insert into fields values (12, 'input', '"seat 4"');
insert into fields values (12, 'out:reserve:', '{"input":"seat 4","by":"old"}');
insert into fields values (12, 'run', '{"id":"parent","workflow":"parent","key":"rwmNDCNTH_4X3","named":true,"requestId":"1c40d07af7bc-12","createdAt":1797791864748,"state":"running","steps":{"reserve":{"state":"completed","startedAt":1797791864748,"attempts":1,"undoable":1,"finishedAt":1797791864750},"child":{"state":"running","startedAt":1797791864750,"child":"rwmNDCNTH_4X3-2"},"refuse":{"state":"pending"}},"tasks":[{"id":"rwmNDCNTH_4X3-2","step":"child","kind":"child"}],"lastTask":2,"undoable":1,"historyLength":2}');
insert into fields values (14, 'graph', '{"steps":{"sleep":{"sleep":"5s"},"wake":{"needs":["sleep"],"handler":"handlers.ts#echo"}},"output":"{{ steps.wake.output }}","keep":"3650d"}');
insert into fields values (14, 'history:1', '[{"event":"run.started","at":1797791864751},{"event":"step.started","at":1797791864751,"step":"sleep"}]');
insert into fields values (14, 'input', '"seat 4"');
insert into fields values (14, 'run', '{"id":"rwmNDCNTH_4X3-2","workflow":"nap","key":"rwmNDCNTH_4X4","parent":{"run":"parent","task":"rwmNDCNTH_4X3-2","depth":1},"requestId":"1c40d07af7bc-12","createdAt":1797791864751,"state":"running","steps":{"sleep":{"state":"waiting","startedAt":1797791864751},"wake":{"state":"pending"}},"tasks":[{"id":"rwmNDCNTH_4X4-1","step":"sleep","kind":"wait","timed":true}],"lastTask":1,"undoable":0,"historyLength":1}');
CREATE TABLE logs (name text primary key, epoch text not null, last integer not null, expires integer not null) without rowid;
insert into logs values ('job-errors', 'f3ff6ca2ec5a', 2, 1798396664206);
CREATE TABLE entries (
  log text not null references logs on delete cascade, position integer not null, at integer not null, text text not null,
  primary key (log, position)
) without rowid;
insert into entries values ('job-errors', 1, 1797791864099, '{"job_id":"doomed","queue_name":"default","job_type":"doomed","retry_count":0,"error_type":"Error","error_message":"Out of stock","backtrace":["fail (handlers.ts:18:40)"],"fingerprint":"453d3f3a9411abce"}');
insert into entries values ('job-errors', 2, 1797791864206, '{"job_id":"retrying-once","queue_name":"default","job_type":"flaky","retry_count":0,"error_type":"Error","error_message":"Out of stock","backtrace":["fail (handlers.ts:18:40)"],"fingerprint":"bf81a2b439178793"}');
CREATE TABLE messages (seq integer primary key autoincrement, sender text not null, topic text not null, text text not null, at integer not null);
delete from sqlite_sequence;
insert into sqlite_sequence values ('records', 16);
insert into sqlite_sequence values ('jobs', 23);
