pragma user_version = 0;
CREATE TABLE _migrations (name text primary key, checksum text not null, applied_at text not null);
insert into _migrations values ('001_users.sql', 'fc9df2ab2b6e0be1c7b4338a87cf04d2a28d74adf538f8232fc0cabb023a930f', '2026-12-20T18:37:57.274Z');
CREATE TABLE users (name text primary key, password text not null);
insert into users values ('ada', '$scrypt$ln=15,r=8,p=3$baAJ6woOmMJKsvbAjo3F0A$Kb52cP1038OJCU9koRAJjt0vdbVJxBI+GIXIVw/ykgw');
CREATE TABLE _outbox (id text primary key, kind text not null, effect text not null);
insert into _outbox values ('1797791880433000-7c2a4a60-2354-49d5-bfdc-202d02d6e861', 'jobs', '{"specs":[{"name":"echo","queue":"default","priority":0,"keep":315360000000,"remember":86400000}],"jobs":[["from-outbox",0,"{\"requestId\":\"d9a051a3eb84-1\"}\n\"ada\""]]}');
insert into _outbox values ('1797791880460000-9152ad4b-0371-4345-9c11-0608b473008f', 'workflows', '{"id":"start:run-from-outbox","spec":{"queue":"workflow:messages","name":"workflow:message","priority":0,"keep":0,"remember":86400000},"payload":"{\"run\":\"run-from-outbox\",\"start\":\"fanOut\",\"requestId\":\"d9a051a3eb84-1\"}\n{\"items\":[7]}"}');
