# frozen_string_literal: true

require_relative '../json_line'

module GorgonRuby
  module Observer
    # Ruby's own methods, out of reach of tests that stub them or fake the file system.
    module Real
      GLOB = Dir.method(:glob)
      DIRECTORY = File.method(:directory?)
      EXIST = File.method(:exist?)
      SYMLINK = File.method(:symlink?)
      REALPATH = File.method(:realpath)
      EXPAND = File.method(:absolute_path)
      PATH = File.method(:path)
      PID = Process.method(:pid)
      RANDOM = Random.method(:urandom)
      WRITE = File.method(:binwrite)

      # A link that leads nowhere is there all the same.
      def self.there?(path)
        EXIST.call(path) || SYMLINK.call(path)
      end
    end

    # This process's file of facts.
    module Trace
      class << self
        def start(folder)
          @folder = folder
          @known = Hash.new { |known, kind| known[kind] = {} }
          flush
        end

        def known?(kind, name)
          @known[kind].key?(name)
        end

        def write(kind, name)
          return if known?(kind, name)

          @known[kind][name] = true
          text = name.dup.force_encoding(Encoding::UTF_8)
          return write(:opaque, 'uses a name that is not UTF-8') unless text.valid_encoding?

          flush("#{JsonLine.generate([kind, text])}\n")
        end

        # No error of the observer's may reach the code that it observes.
        def guard
          yield
        rescue StandardError, SystemStackError
          give_up
        end

        # Keeps no descriptor open, since tests close and count them.
        def flush(line = nil)
          begin_file unless @pid == Real::PID.call
          @unwritten << line if line
          lines = @unwritten.slice!(0..)
          Real::WRITE.call(@file, lines.join, mode: 'ab') unless lines.empty?
        rescue SystemCallError, SystemStackError
          # A test may have used up the descriptors or the stack. The next message tries again.
          @unwritten.concat(lines)
        end

        private

        # A fork does not repeat its parent's facts, which hold for the whole suite.
        def begin_file
          @pid = Real::PID.call
          @file = "#{@folder}/ruby-#{@pid}-#{Real::RANDOM.call(4).unpack1('H*')}.jsonl"
          @unwritten = [%(["observed","ruby #{RUBY_VERSION}"]\n)]
        end

        def give_up
          @unwritten << %(["opaque","makes a call that Gorgon cannot follow"]\n)
        rescue StandardError
          # Only another Ractor cannot reach the list, and starting one has been noted.
          nil
        end
      end
    end
  end
end
