PRAGMA application_id = 1094928739;
PRAGMA user_version = 2;
BEGIN TRANSACTION;
CREATE TABLE class (scenario TEXT, seed TEXT, code TEXT, teacher_key TEXT);
INSERT INTO "class" VALUES('version = 1
name = "pair"
periods = 3
lead_time = 1

[nodes.depot]
initial_inventory = 6

[nodes.depot.costs]
holding = 0.5

[nodes.shop]
supplier = "depot"
initial_inventory = 7

[nodes.shop.costs]
holding = 1
backorder = 4
transit = 0

[nodes.shop.demand]
distribution = "constant"
value = [
    4,
    4,
    6,
]
','0','BCDFG','key');
CREATE TABLE left_out (round INTEGER, team INTEGER, PRIMARY KEY (round, team));
INSERT INTO "left_out" VALUES(1,2);
CREATE TABLE orders (round INTEGER, team INTEGER, period INTEGER, seat TEXT, units INTEGER, player TEXT,
        PRIMARY KEY (round, team, period, seat));
INSERT INTO "orders" VALUES(1,1,1,'shop',3,'Zoë');
INSERT INTO "orders" VALUES(1,1,1,'depot',0,'Ben');
INSERT INTO "orders" VALUES(1,2,1,'depot',0,NULL);
INSERT INTO "orders" VALUES(1,2,1,'shop',800,'Cy');
INSERT INTO "orders" VALUES(1,1,2,'depot',2,'Ben');
INSERT INTO "orders" VALUES(1,1,2,'shop',3,'Zoë');
INSERT INTO "orders" VALUES(2,1,1,'shop',7,'Ben');
CREATE TABLE players (name TEXT PRIMARY KEY, token TEXT, team INTEGER, seat TEXT);
INSERT INTO "players" VALUES('Zoë','token-1',1,'depot');
INSERT INTO "players" VALUES('Ben','token-2',1,'shop');
INSERT INTO "players" VALUES('Cy','token-3',2,'depot');
CREATE TABLE rounds (round INTEGER PRIMARY KEY, stage TEXT,
        announce INTEGER, share_demand INTEGER, timer INTEGER);
INSERT INTO "rounds" VALUES(1,'over',0,0,0);
INSERT INTO "rounds" VALUES(2,'playing',0,1,30);
COMMIT;
