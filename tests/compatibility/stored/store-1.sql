-- The store that study-1.toml gave. Never edit this file: later versions must go on opening it.
PRAGMA application_id = 1094928755;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE inputs (
    input TEXT PRIMARY KEY, scenario TEXT, actual TEXT, settings TEXT, acisim TEXT
);
INSERT INTO "inputs" VALUES('98630ae3c98c2e64c41d52e0718474cb','{"version":1,"name":"peak-season","description":"A demand peak above capacity: build ahead, guided by announcements","periods":6,"discount":0.99,"costs":{"holding":1,"backorder":5},"demand":{"distribution":"normal","mean":[5,5,5,15,5,5],"cv":0.25},"capacity":{"distribution":"normal","mean":10,"cv":0.5}}','{}','{"exact":true}','1.0.0+2bb571c9420f');
INSERT INTO "inputs" VALUES('23e8ffdecc9316a13f9232c81c9b7f26','{"version":1,"name":"peak-season","description":"A demand peak above capacity: build ahead, guided by announcements","periods":6,"aci_horizon":1,"discount":0.99,"costs":{"holding":1,"backorder":5},"demand":{"distribution":"normal","mean":[5,5,5,15,5,5],"cv":0.25},"capacity":{"distribution":"normal","mean":10,"cv":0.5}}','{}','{"exact":true}','1.0.0+2bb571c9420f');
CREATE TABLE results (
    input TEXT, code TEXT, status TEXT, result TEXT, checksum INTEGER, PRIMARY KEY (input, code)
);
INSERT INTO "results" VALUES('23e8ffdecc9316a13f9232c81c9b7f26','5d20c4aac206d7b9e3c7d2383286d5aa','ok','{"status":"ok","cost":34.106060936075906,"is_estimate":false,"parameters":null,"notes":["Mean capacity is 10.22 where 10 was typed: a normal is cut at zero and rounded to whole units."]}',1845012512);
INSERT INTO "results" VALUES('98630ae3c98c2e64c41d52e0718474cb','5d20c4aac206d7b9e3c7d2383286d5aa','ok','{"status":"ok","cost":38.824211542026156,"is_estimate":false,"parameters":null,"notes":["Mean capacity is 10.22 where 10 was typed: a normal is cut at zero and rounded to whole units."]}',1272439159);
INSERT INTO "results" VALUES('23e8ffdecc9316a13f9232c81c9b7f26','84c5bb8bf1551aa3039fb21cbb09376c','ok','{"status":"ok","cost":57.99091878268538,"is_estimate":false,"parameters":null,"notes":["Mean capacity is 10.22 where 10 was typed: a normal is cut at zero and rounded to whole units."]}',628229669);
INSERT INTO "results" VALUES('98630ae3c98c2e64c41d52e0718474cb','84c5bb8bf1551aa3039fb21cbb09376c','ok','{"status":"ok","cost":57.99091878268536,"is_estimate":false,"parameters":null,"notes":["Mean capacity is 10.22 where 10 was typed: a normal is cut at zero and rounded to whole units."]}',1736077081);
CREATE TABLE rows (position INTEGER PRIMARY KEY, cell TEXT, policy TEXT, input TEXT, code TEXT);
INSERT INTO "rows" VALUES(1,'{"aci_horizon":0}','optimal','98630ae3c98c2e64c41d52e0718474cb','5d20c4aac206d7b9e3c7d2383286d5aa');
INSERT INTO "rows" VALUES(2,'{"aci_horizon":0}','myopic','98630ae3c98c2e64c41d52e0718474cb','84c5bb8bf1551aa3039fb21cbb09376c');
INSERT INTO "rows" VALUES(3,'{"aci_horizon":1}','optimal','23e8ffdecc9316a13f9232c81c9b7f26','5d20c4aac206d7b9e3c7d2383286d5aa');
INSERT INTO "rows" VALUES(4,'{"aci_horizon":1}','myopic','23e8ffdecc9316a13f9232c81c9b7f26','84c5bb8bf1551aa3039fb21cbb09376c');
CREATE TABLE study (description TEXT, checksum INTEGER);
INSERT INTO "study" VALUES('{"acisim":"1.0.0","scenario":{"version":1,"name":"peak-season","description":"A demand peak above capacity: build ahead, guided by announcements","periods":6,"aci_horizon":2,"discount":0.99,"costs":{"holding":1,"backorder":5},"demand":{"distribution":"normal","mean":[5,5,5,15,5,5],"cv":0.25},"capacity":{"distribution":"normal","mean":10,"cv":0.5}},"actual":null,"varied":["aci_horizon"],"exact":true,"seed":null,"confidence":null,"default_policies":false}',3309682526);
COMMIT;
