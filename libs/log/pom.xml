<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.kvstream</groupId>
    <artifactId>kvstream-parent</artifactId>
    <version>0.1.0-SNAPSHOT</version>
    <relativePath>../../pom.xml</relativePath>
  </parent>

  <artifactId>kvstream-log</artifactId>
  <description>A partition's files: records in the ring, the state that they fold to, the archive mark.</description>

  <dependencies>
    <dependency>
      <groupId>dev.kvstream</groupId>
      <artifactId>kvstream-api</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.kvstream</groupId>
      <artifactId>kvstream-ring</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.kvstream</groupId>
      <artifactId>kvstream-protocol</artifactId>
    </dependency>
    <dependency>
      <groupId>com.couchbase.client</groupId>
      <artifactId>dcp-client</artifactId>
      <scope>test</scope>
    </dependency>
  </dependencies>
</project>
